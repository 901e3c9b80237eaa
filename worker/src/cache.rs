//! Decoded objects, kept from one pass to the next.

use std::collections::HashMap;
use std::sync::Arc;

use isomush_stages::Value;
use isomush_store::Key;

/// Objects by key, within a budget of bytes.
///
/// Every pass walks through the same scans in the same order, so evicting the least recently used
/// would never hit once they do not all fit. This cache keeps what it has instead, and makes room
/// only by dropping what neither this pass nor the last has used.
#[derive(Debug, Default)]
pub(crate) struct Cache {
    items: HashMap<Key, Item>,
    budget: usize,
    free_bytes: usize,
    pass: u64,
}

#[derive(Debug)]
struct Item {
    value: Value,
    bytes: usize,
    last_pass: u64,
}

impl Cache {
    pub(crate) fn new(bytes: usize) -> Self {
        Self {
            items: HashMap::new(),
            budget: bytes,
            free_bytes: bytes,
            pass: 0,
        }
    }

    /// Starts afresh if the budget is another.
    pub(crate) fn keep_within(&mut self, bytes: usize) {
        if bytes != self.budget {
            *self = Self::new(bytes);
        }
    }

    pub(crate) fn enter_pass(&mut self, pass: u64) {
        self.pass = pass;
    }

    pub(crate) fn get(&mut self, key: &Key) -> Option<Value> {
        let item = self.items.get_mut(key)?;
        item.last_pass = self.pass;
        Some(Arc::clone(&item.value))
    }

    pub(crate) fn offer(&mut self, key: Key, value: Value, bytes: usize) {
        self.forget(&key);
        if bytes > self.free_bytes {
            let pass = self.pass;
            let is_idle = |_: &Key, item: &mut Item| item.last_pass.abs_diff(pass) > 1;
            for (_, item) in self.items.extract_if(is_idle) {
                self.free_bytes += item.bytes;
                if bytes <= self.free_bytes {
                    break;
                }
            }
        }
        if let Some(left) = self.free_bytes.checked_sub(bytes) {
            self.free_bytes = left;
            let item = Item {
                value,
                bytes,
                last_pass: self.pass,
            };
            self.items.insert(key, item);
        }
    }

    pub(crate) fn forget(&mut self, key: &Key) {
        self.free_bytes += self.items.remove(key).map_or(0, |item| item.bytes);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Uses ten objects of one byte each, and counts the hits.
    fn pass_over(cache: &mut Cache, pass: u64, kind: &str) -> usize {
        cache.enter_pass(pass);
        let mut is_hit = |number: &u32| {
            let key = Key(format!("{kind}{number}"));
            let found = cache.get(&key);
            if found.is_none() {
                cache.offer(key, Arc::new(*number), 1);
            }
            found.is_some_and(|found| found.downcast_ref() == Some(number))
        };
        (0..10).filter(|number| is_hit(number)).count()
    }

    #[test]
    fn a_cycle_larger_than_the_cache_still_hits_and_idle_objects_make_way() {
        let mut cache = Cache::new(6);
        let passes = ["scan", "scan", "scan", "sampled", "sampled", "sampled"];
        let hits = (passes.iter().zip(0..)).map(|(kind, pass)| pass_over(&mut cache, pass, kind));
        assert_eq!(hits.collect::<Vec<_>>(), [0, 6, 6, 0, 0, 6]);
        assert_eq!(cache.items.len(), 6);
    }
}
