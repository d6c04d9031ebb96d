//! Lists for the keys 0, 1, …, laid end to end.

#[derive(Debug)]
pub(crate) struct Buckets<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy> Buckets<T> {
    /// A counting sort: items of one key keep their order.
    pub fn new(keys: usize, entries: &[(u32, T)]) -> Self {
        let mut starts = vec![0; keys + 2];
        entries.iter().for_each(|&(key, _)| starts[key as usize + 2] += 1);
        (2..starts.len()).for_each(|key| starts[key] += starts[key - 1]);
        let mut items = entries.first().map_or_else(Vec::new, |&(_, item)| vec![item; entries.len()]);
        for &(key, item) in entries {
            let next = &mut starts[key as usize + 1];
            items[*next as usize] = item;
            *next += 1;
        }
        starts.pop();
        Self { starts, items }
    }

    pub fn keys(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn get(&self, key: u32) -> &[T] {
        &self.items[self.starts[key as usize] as usize..self.starts[key as usize + 1] as usize]
    }

    pub fn sort_each_by_key<K: Ord>(&mut self, key: impl Fn(&T) -> K) {
        for range in self.starts.windows(2) {
            self.items[range[0] as usize..range[1] as usize].sort_by_key(&key);
        }
    }
}
