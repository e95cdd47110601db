// Copies the faces of a list of letters into the mail or out of it: a few threads for each face.

@compute @workgroup_size(THREADS)
fn main(
    @builtin(workgroup_id) id: vec3<u32>,
    @builtin(num_workgroups) count: vec3<u32>,
    @builtin(local_invocation_index) index: u32,
) {
    let number = workgroup_number(id, count) * THREADS + index;
    if !is_due() || number >= job.end {
        return;
    }
    let letter = job.list + 2u * (number / LETTER_THREADS);
    // A letter is `element << 3 | face`, and its slot in the mail.
    let element = indices[letter] >> 3u;
    let face = indices[letter] & 7u;
    let in_mail = indices[letter + 1u] * job.width;
    let in_data = job.mailed + (control.current + job.output) % 3u * job.register_size + element * job.stride;
    let offsets = job.offsets + face * job.width;
    for (var k = number % LETTER_THREADS; k < job.width; k += LETTER_THREADS) {
        if job.is_sent != 0u {
            mail[in_mail + k] = data[in_data + indices[offsets + k]];
        } else {
            data[in_data + indices[offsets + k]] = mail[in_mail + k];
        }
    }
}
