// The entry point of the kernels that work on elements. The header's `kernel` calls the function that has the name of
// the `backend::program::Kernel`.

@compute @workgroup_size(THREADS)
fn main(
    @builtin(workgroup_id) id: vec3<u32>,
    @builtin(num_workgroups) count: vec3<u32>,
    @builtin(local_invocation_index) index: u32,
) {
    if begin(id, count, index) {
        kernel();
    }
}
