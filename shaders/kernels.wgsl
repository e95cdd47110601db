// The entry point of the kernels that work on elements. `backend::program::Kernel` says what each does.

@compute @workgroup_size(THREADS)
fn main(
    @builtin(workgroup_id) id: vec3<u32>,
    @builtin(num_workgroups) count: vec3<u32>,
    @builtin(local_invocation_index) index: u32,
) {
    if !begin(id, count, index) {
        return;
    }
#if PREPARE
#share place in GROUP_NODES
    keep_state(place, load_state(state_at(job.output, place)));
#end
    prepare();
#endif
#if LOW
    load_tile(job.input);
    load_line();
    surface();
    low_order();
    update_low_order();
    if is_live {
#for side in 0..2
        data[job.low_densities + element * FACE_POINTS + face_point(side)] = low_density(side * (N - 1u));
#end
    }
#endif
#if STAGE
#if SKIPS_QUIET
    reset_quiet();
#endif
    load_tile(job.input);
#if FILTERS
    project(false);
#endif
    load_line();
    surface();
    volume();
    blend();
#if FILTERS
    filter_rate();
#endif
    update();
#endif
#if FINISH
    finish_faces();
    update();
#endif
#if MEASURE
    measure();
#endif
#if REMAINDER || RELAX
    relax();
#endif
#if DIAGNOSE
    diagnose();
#endif
}
