//! What lies around each vertex.

/// Stands for the value of a vertex that has not been reached.
const UNSET: u32 = u32::MAX;

/// A list of numbers for each of a range of keys, in one allocation.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Adjacency {
    starts: Vec<u32>,
    items: Vec<u32>,
}

impl Adjacency {
    /// The length of a [`Self::window`].
    pub const WINDOW: usize = 8;

    /// Groups `(key, item)` pairs by key, sorts each list and drops repeats.
    pub fn from_pairs(keys: usize, pairs: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        let Self {
            mut starts,
            mut items,
        } = Self::grouped(keys, pairs);
        let (mut begin, mut written) = (0, 0);
        for end in &mut starts[1..] {
            let (span, mut last) = (begin..*end as usize, None);
            sort_few(&mut items[span.clone()]);
            for read in span.clone() {
                let item = items[read];
                items[written] = item;
                written += usize::from(last.replace(item) != Some(item));
            }
            (begin, *end) = (span.end, written as u32);
        }
        items.truncate(written);
        items.extend([0; Self::WINDOW]);
        Self { starts, items }
    }

    /// Groups the pairs by key, in their order.
    pub fn grouped(keys: usize, pairs: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        let mut starts = vec![0u32; keys + 2];
        (pairs.clone()).for_each(|(key, _)| starts[key as usize + 2] += 1);
        for key in 1..=keys {
            starts[key + 1] += starts[key];
        }
        let mut items = vec![0; starts[keys + 1] as usize + Self::WINDOW];
        pairs.for_each(|(key, item)| {
            items[starts[key as usize + 1] as usize] = item;
            starts[key as usize + 1] += 1;
        });
        starts.pop();
        Self { starts, items }
    }

    /// The list of one key.
    #[inline]
    pub fn of(&self, key: usize) -> &[u32] {
        &self.items[self.span(key)]
    }

    /// Where one key's list lies among all items, for arrays kept beside them.
    #[inline]
    pub fn span(&self, key: usize) -> std::ops::Range<usize> {
        self.starts[key] as usize..self.starts[key + 1] as usize
    }

    /// The items from a position in a [`Self::span`] on, for loops of a fixed length. Those beyond
    /// the span's end are other keys', or zero.
    #[inline(always)]
    pub fn window(&self, first: usize) -> &[u32; Self::WINDOW] {
        (self.items[first..].first_chunk()).expect("the items end with a window of zeros")
    }

    /// The number of keys.
    pub fn keys(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    /// Where the items are neighbouring vertices: gives every vertex the value of the `(vertex, value)`
    /// source that is the fewest edges away, or 0 if none can be reached.
    pub fn spread(&self, sources: impl Iterator<Item = (u32, u32)>) -> Vec<u32> {
        let mut values = vec![UNSET; self.keys()];
        let mut queue = Vec::with_capacity(self.keys() + Self::WINDOW);
        for (vertex, value) in sources {
            if std::mem::replace(&mut values[vertex as usize], value) == UNSET {
                queue.push(vertex);
            }
        }
        self.flood(&mut values, queue);
        values
            .iter_mut()
            .for_each(|it| *it = if *it == UNSET { 0 } else { *it });
        values
    }

    fn flood(&self, values: &mut [u32], mut queue: Vec<u32>) {
        const WINDOW: usize = Adjacency::WINDOW;
        let (mut done, mut queued) = (0, queue.len());
        queue.resize(values.len() + WINDOW, 0);
        while done < queued && queued < values.len() {
            let from = queue[done] as usize;
            let (value, mut span) = (values[from], self.span(from));
            done += 1;
            // No branch, since nobody could predict it: a vertex that is not new is overwritten.
            // All of a window is read before any is written, or each read would wait for the last write.
            while span.start < span.end {
                let (ring, mut held) = (self.window(span.start), [0; WINDOW]);
                for lane in 0..WINDOW {
                    held[lane] = values[ring[lane] as usize];
                }
                let (room, mut new) = (&mut queue[queued..][..WINDOW], 0);
                for lane in 0..WINDOW {
                    room[new % WINDOW] = ring[lane];
                    new += usize::from((held[lane] == UNSET) & (lane < span.len()));
                }
                for &next in &room[..new] {
                    values[next as usize] = value;
                }
                (queued, span.start) = (queued + new, span.start + WINDOW);
            }
        }
    }
}

/// Sorts; for as few items as a vertex has neighbours twice over, without a branch on their values.
fn sort_few(items: &mut [u32]) {
    const FEW: usize = 16;
    if items.len() > FEW || items.iter().any(|&item| item >= 1 << 27) {
        return items.sort_unstable();
    }
    // With their positions the items are distinct, so each goes after as many as are smaller.
    let mut keys = [i32::MAX; FEW];
    for (at, (key, &item)) in keys.iter_mut().zip(&*items).enumerate() {
        *key = (item as usize * FEW + at) as i32;
    }
    let mut places = [0; FEW];
    for &other in &keys[..items.len()] {
        for (place, &key) in places.iter_mut().zip(&keys) {
            *place += i32::from(other < key);
        }
    }
    for (key, place) in keys.into_iter().zip(places).take(items.len()) {
        items[place as usize] = key as u32 / FEW as u32;
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn values_spread_from_the_nearest_source_and_through_a_hub_of_many_edges() {
        // A path from 0 to 7, where twenty more meet; and 28 alone.
        let edges = (0..7)
            .map(|it| (it, it + 1))
            .chain((8..28).map(|it| (7, it)));
        let neighbours = Adjacency::from_pairs(29, edges.flat_map(|(a, b)| [(a, b), (b, a)]));
        let wanted = [&[5; 3][..], &[9; 25], &[0]].concat();
        assert_eq!(neighbours.spread([(0, 5), (5, 9)].into_iter()), wanted);
    }

    #[test]
    fn lists_of_any_length_and_size_of_item_come_out_sorted_and_distinct() {
        let items = |key: u32| (0..key).map(move |at| ((at * at * 7 + key) % 11) << (key % 3 * 13));
        let pairs = (0..40)
            .rev()
            .flat_map(|key| items(key).map(move |it| (key, it)));
        let lists = Adjacency::from_pairs(41, pairs);
        for key in 0..40 {
            let plain: BTreeSet<u32> = items(key).collect();
            assert!(lists.of(key as usize).iter().eq(&plain));
        }
        assert_eq!(lists.window(lists.span(40).start), &[0; Adjacency::WINDOW]);
    }
}
