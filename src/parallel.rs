//! Loops on all threads. Each of rayon's iterators is compiled anew wherever it is used, at a tenth of a second or
//! more; these share one.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

fn for_each_index(count: usize, work: &(dyn Fn(usize) + Sync)) {
    match count {
        // From outside the pool, even one item would wake a thread.
        1 => work(0),
        _ => (0..count).into_par_iter().for_each(work),
    }
}

/// Each item costs a lock, so it should be worth a microsecond of work.
pub fn for_each<T: Send>(items: impl IntoIterator<Item = T>, work: impl Fn(T) + Sync) {
    let slots: Vec<Mutex<Option<T>>> = items.into_iter().map(|item| Mutex::new(Some(item))).collect();
    for_each_index(slots.len(), &|index| {
        let item = slots[index].lock().unwrap_or_else(PoisonError::into_inner).take();
        work(item.expect("each index comes once"));
    });
}

/// The results, in the order of the items.
pub fn map<T: Send, U: Send>(
    items: impl IntoIterator<Item = T, IntoIter: ExactSizeIterator>,
    work: impl Fn(T) -> U + Sync,
) -> impl Iterator<Item = U> {
    let items = items.into_iter();
    let mut results: Vec<Option<U>> = Vec::new();
    results.resize_with(items.len(), || None);
    for_each(items.zip(&mut results), |(item, result)| *result = Some(work(item)));
    results.into_iter().flatten()
}
