//! Brings what the next phases need into the cache while the volume fluxes keep the processor busy.
//!
//! The phases that stream through memory do little else, so left to itself the processor would wait in them.

use super::pack::{Outputs, Pack, ScalarOf};
use crate::backend::Array;
use crate::physics::System;

const CACHE_LINE: usize = 64;

/// Stretches of memory, as an address and the cache lines in each part. They are only hints, and never read.
pub struct Upcoming([(*const u8, usize); 6]);

impl Upcoming {
    /// Asks for part `index` of each stretch.
    #[inline(always)]
    pub fn fetch(&self, index: usize) {
        for &(start, part) in &self.0 {
            for line in index * part..(index + 1) * part {
                prefetch(start.wrapping_add(line * CACHE_LINE));
            }
        }
    }
}

/// Asks for one cache line.
#[inline(always)]
pub fn prefetch(_address: *const u8) {
    // SAFETY: every x86-64 processor has SSE, and a prefetch of any address is harmless.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(_address.cast());
    }
}

impl<S: System> Pack<'_, S> {
    /// What this pack's update and the next pack's fluxes will touch, in one part for each line.
    pub fn upcoming(&self, out: &Outputs<S::V>) -> Upcoming {
        // Smaller arrays stay in the cache.
        const LEAST_BYTES: usize = 1 << 20;
        let layout = self.layout;
        let input = self.whole_register(self.pass.input);
        let vector = size_of::<S::V>();
        let bytes_at_once = CACHE_LINE * self.tables.lines.len();
        let stretch = |start: *const u8, vectors: usize| {
            (start, if size_of_val(input) < LEAST_BYTES { 0 } else { (vectors * vector).div_ceil(bytes_at_once) })
        };
        let of_pack = |array: &[ScalarOf<S>], pack: usize, stride: usize| {
            stretch(array.as_ptr().cast::<u8>().wrapping_add(pack * stride * vector), stride)
        };
        let updates = !self.features.blends_faces;
        let reads_start = updates && self.pass.weights.keep != 0.0;
        let other = &out[if updates { Array::Carried } else { Array::Deferred }];
        Upcoming([
            stretch(out[Array::Register].as_ptr().cast(), if updates { layout.register } else { layout.state }),
            stretch(other.as_ptr().cast(), other.len()),
            of_pack(self.whole_register(0), self.number, if reads_start { layout.register } else { 0 }),
            of_pack(input, self.number + 1, layout.register),
            of_pack(input, self.pack_ahead(), layout.register),
            of_pack(&self.storage.geometry, self.number + 1, layout.geometry),
        ])
    }
}
