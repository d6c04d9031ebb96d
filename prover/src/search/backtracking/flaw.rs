//! What a partial exchange lacks.

use muac_verifier::ResourceId;
use smallvec::SmallVec;

use crate::market::atom::Side;
use crate::search::index::Entries;

/// A leg that needs a new instance on one side, such as a bow for ann that nobody promises yet.
#[derive(Clone, Copy)]
pub(super) struct Flaw<'a> {
    pub leg: usize,
    /// The item of a want, or the label of a spare.
    pub resource: ResourceId,
    pub side: Side,
    /// Its position among the wants, or among the spares.
    pub position: usize,
    pub mends: Entries<'a>,
}

impl Flaw<'_> {
    pub fn width(&self) -> usize {
        self.mends.len
    }
}

pub(super) type Flaws<'a> = SmallVec<[Flaw<'a>; 2]>;
