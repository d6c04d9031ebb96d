//! Vectors and matrices that are mostly zeros.

use crate::constants::NEGLIGIBLE;

/// A vector that knows where it may be nonzero, and can visit those places in order.
#[derive(Clone, Default)]
pub(crate) struct Vector {
    values: Vec<f64>,
    marks: Vec<u64>,
}

impl Vector {
    pub fn len(&self) -> usize {
        self.values.len()
    }

    pub fn grow(&mut self, len: usize) {
        self.values.resize(len, 0.0);
        self.marks.resize(len.div_ceil(64), 0);
    }

    #[inline]
    pub fn get(&self, at: usize) -> f64 {
        self.values[at]
    }

    #[inline]
    pub fn set(&mut self, at: usize, value: f64) {
        self.values[at] = value;
        self.marks[at / 64] |= 1 << (at % 64);
    }

    #[inline]
    pub fn unset(&mut self, at: usize) {
        self.values[at] = 0.0;
        self.marks[at / 64] &= !(1 << (at % 64));
    }

    #[inline]
    pub fn add(&mut self, at: usize, value: f64) {
        self.set(at, self.values[at] + value);
    }

    #[inline]
    pub fn add_scaled(&mut self, entries: &[(u32, f64)], factor: f64) {
        for &(at, value) in entries {
            self.add(at as usize, value * factor);
        }
    }

    /// Visits the nonzero entries, ascending.
    #[inline]
    pub fn for_each(&self, mut visit: impl FnMut(usize, f64)) {
        for (word, &marks) in self.marks.iter().enumerate() {
            let mut marks = marks;
            while marks != 0 {
                let at = word * 64 + marks.trailing_zeros() as usize;
                marks &= marks - 1;
                if self.values[at].abs() > NEGLIGIBLE {
                    visit(at, self.values[at]);
                }
            }
        }
    }

    /// Takes out the entries, ascending. `visit` may add later ones.
    #[inline]
    pub fn drain_up(&mut self, mut visit: impl FnMut(&mut Self, usize, f64)) {
        for word in 0..self.marks.len() {
            while self.marks[word] != 0 {
                self.take(word * 64 + self.marks[word].trailing_zeros() as usize, &mut visit);
            }
        }
    }

    /// Takes out the entries, descending. `visit` may add earlier ones.
    #[inline]
    pub fn drain_down(&mut self, mut visit: impl FnMut(&mut Self, usize, f64)) {
        for word in (0..self.marks.len()).rev() {
            while self.marks[word] != 0 {
                self.take(word * 64 + self.marks[word].ilog2() as usize, &mut visit);
            }
        }
    }

    #[inline]
    fn take(&mut self, at: usize, visit: &mut impl FnMut(&mut Self, usize, f64)) {
        let value = self.values[at];
        self.unset(at);
        if value.abs() > NEGLIGIBLE {
            visit(self, at, value);
        }
    }

    pub fn clear(&mut self) {
        self.drain_up(|_, _, _| {});
    }
}

/// Lists laid end to end, such as the columns of a matrix.
#[derive(Clone)]
pub(crate) struct Lists<T> {
    starts: Vec<u32>,
    pub items: Vec<T>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Self { starts: vec![0], items: Vec::new() }
    }
}

impl<T: Copy + Default> Lists<T> {
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn get(&self, list: usize) -> &[T] {
        &self.items[self.starts[list] as usize..self.starts[list + 1] as usize]
    }

    pub fn get_mut(&mut self, list: usize) -> &mut [T] {
        &mut self.items[self.starts[list] as usize..self.starts[list + 1] as usize]
    }

    /// Makes a list of the items that were pushed since the last one.
    pub fn close(&mut self) {
        self.starts.push(self.items.len() as u32);
    }

    pub fn truncate(&mut self, lists: usize) {
        self.starts.truncate(lists + 1);
        self.items.truncate(self.starts[lists] as usize);
    }

    /// Sorts the items into `lists` new lists. `place` and `convert` take an item with its old list.
    pub fn regroup<U: Copy + Default>(
        &self,
        lists: usize,
        place: impl Fn(usize, T) -> Option<usize>,
        convert: impl Fn(usize, T) -> U,
    ) -> Lists<U> {
        let mut starts = vec![0; lists + 2];
        for list in 0..self.len() {
            for to in self.get(list).iter().filter_map(|&item| place(list, item)) {
                starts[to + 2] += 1;
            }
        }
        for at in 2..starts.len() {
            starts[at] += starts[at - 1];
        }
        let mut items = vec![U::default(); starts[lists + 1] as usize];
        for list in 0..self.len() {
            for (to, item) in self.get(list).iter().filter_map(|&item| Some((place(list, item)?, convert(list, item))))
            {
                items[starts[to + 1] as usize] = item;
                starts[to + 1] += 1;
            }
        }
        starts.pop();
        Lists { starts, items }
    }
}
