// Copies the faces of a list of letters into the mail or out of it: a few threads for each face.

@compute @workgroup_size(THREADS)
fn main(
    @builtin(workgroup_id) id: vec3<u32>,
    @builtin(num_workgroups) count: vec3<u32>,
    @builtin(local_invocation_index) index: u32,
) {
    let number = group_number(id, count) * THREADS + index;
    if !is_due() || number >= job.end {
        return;
    }
    let letter = job.list + 2u * (number / LETTER_THREADS);
    let place = indices[letter];
    let element = place >> 3u;
    let others = array(register_of(job.output, element), job.low_densities + element * FACE_POINTS, job.deferred + element * DEFERRED);
    let in_data = select(select(others[2], others[1], job.halo == 1u), others[0], job.halo == 0u);
    let in_mail = indices[letter + 1u] * job.width;
    let offsets = job.offsets + (place & 7u) * job.width;
    for (var k = number % LETTER_THREADS; k < job.width; k += LETTER_THREADS) {
        if job.is_sent != 0u {
            mail[in_mail + k] = data[in_data + indices[offsets + k]];
        } else {
            data[in_data + indices[offsets + k]] = mail[in_mail + k];
        }
    }
}
