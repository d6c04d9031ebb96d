//! A column for each binding and for each choice, and the instances that a solution of them stands for.
//!
//! One part of a rule is its *main* part, whose columns count the instances. Another part with a single binding is
//! added into those columns. Any other part has columns of its own, and an equation that *links* their sum to the
//! number of instances. An atom's choices are linked to their binding likewise, so nothing is ever multiplied.

use std::collections::BTreeMap;

use muac_solver::{Budget, Column, Constraint, Exhausted, Program, Row, Solution};
use smallvec::SmallVec;

use super::listing::{Binding, BoundAtom, Form, Listing, Listings, Part, members};
use crate::market::atom::{Pick, Side};
use crate::market::rule::{Instance, OwnedRule, Transfer};

/// A column that is being put together.
#[derive(Default)]
pub(crate) struct NewColumn {
    pub entries: Vec<(Row, i32)>,
    pub cost: i32,
    /// How many of its transfers may be useful.
    pub useful: i32,
    pub is_urgent: bool,
}

/// The rows that count transfers.
pub(crate) trait TransferRows {
    /// Adds what the atom does to a column. False if no solution can have the atom.
    fn enter(&self, atom: BoundAtom<'_>, draft: &mut NewColumn) -> bool;

    /// The most instances of the rule in any solution, whatever its limit.
    fn most_instances(&self, owned: OwnedRule<'_>) -> u32;

    /// The row that each instance of the rule supplies, if a solution must have one or they are counted.
    fn instance_row(&self, _: OwnedRule<'_>) -> Option<Row> {
        None
    }

    /// Whether to give each rule a column for its instances in all.
    fn has_totals(&self) -> bool {
        false
    }

    /// The row that keeps the rule within its limit, if an upper bound on one column won't do.
    fn limit_row(&mut self, program: &mut Program, _listed: OwnedRule<'_>, limit: u32, columns: usize) -> Option<Row> {
        (columns > 1).then(|| program.add_row(Constraint::AtLeast(-i64::from(limit))))
    }
}

#[derive(Clone, Copy)]
enum Meaning {
    /// A binding of a rule, each by its place in the listings.
    Binding { rule: u32, binding: u32 },
    /// A choice for an atom of the nearest binding before it.
    Pick { atom: u8, nth: u32 },
    /// A column of no rule.
    Other,
}

/// An instance, in which an open variable has no user yet.
pub(crate) struct Sketch<'a> {
    pub instance: Instance<'a>,
    /// Those that it uses, in order. Where the copies of a set each pick for themselves, each is an atom here.
    pub atoms: SmallVec<[BoundAtom<'a>; 3]>,
}

impl Sketch<'_> {
    /// The transfer of its nth atom, with a band in place of money.
    pub fn transfer(&self, nth: usize) -> Transfer {
        let (instance, BoundAtom { position, resource, .. }) = (&self.instance, self.atoms[nth]);
        let atom = instance.owned.atom(position.into());
        Transfer { from: instance.user(atom.giver), resource, to: instance.user(atom.receiver) }
    }
}

/// What the columns of the rules stand for.
pub(crate) struct Columns {
    meanings: Vec<Meaning>,
}

/// The linked parts of a rule, after its main part. The rest are added into the main part's columns.
fn linked_parts(listings: &Listings<'_>, listing: &Listing<'_>) -> SmallVec<[usize; 2]> {
    let Listing { owned, parts, .. } = listing;
    let main = (0..parts.len()).max_by_key(|&at| parts[at].bindings.len()).unwrap_or(0);
    let has_choice = |part: &Part| members(part.atoms).any(|position| listings.has_picks(*owned, position));
    let is_linked = |part: &Part| part.bindings.len() > 1 || (parts[main].bindings.len() > 1 && has_choice(part));
    [main].into_iter().chain((0..parts.len()).filter(|&at| at != main && is_linked(&parts[at]))).collect()
}

/// A link runs from prices to heads, as a transfer does, so that dual values spread along it.
fn link_sign(side: Side) -> i32 {
    if side == Side::Head { 1 } else { -1 }
}

impl Columns {
    pub fn new(
        listings: &Listings<'_>,
        rows: &mut impl TransferRows,
        program: &mut Program,
        budget: &mut Budget<'_>,
    ) -> Result<Self, Exhausted> {
        let mut writer = ColumnWriter {
            listings,
            rows,
            program,
            meanings: Vec::new(),
            draft: NewColumn::default(),
            choices: Vec::new(),
            limit_row: None,
        };
        for rule in 0..listings.rules.len() {
            let before = writer.program.columns().len();
            writer.write_rule(rule);
            budget.spend(10 + 20 * (writer.program.columns().len() - before))?;
        }
        Ok(Self { meanings: writer.meanings })
    }

    /// The lax rules that a solution uses.
    pub fn lax_rules<'a>(&self, listings: &Listings<'a>, solution: &Solution) -> Vec<OwnedRule<'a>> {
        let listing = |&(column, _): &(Column, u32)| match self.meanings.get(column.index())? {
            Meaning::Binding { rule, .. } => Some(&listings.rules[*rule as usize]),
            Meaning::Pick { .. } | Meaning::Other => None,
        };
        let mut rules: Vec<_> = solution.iter().filter_map(listing).filter(|it| it.is_lax).map(|it| it.owned).collect();
        rules.dedup_by(|next, rule| next.is(*rule));
        rules
    }

    /// The instances of a solution, which must use no lax rule.
    pub fn sketches<'a>(&self, listings: &Listings<'a>, solution: &Solution) -> Vec<Sketch<'a>> {
        // For each rule its bindings, once for each use, and the picks that go with each binding's column.
        let mut uses: BTreeMap<u32, Vec<Usage>> = BTreeMap::new();
        let mut last_binding = (0, 0);
        for &(column, value) in solution {
            match self.meanings.get(column.index()) {
                Some(&Meaning::Binding { rule, binding }) => {
                    let uses = uses.entry(rule).or_default();
                    last_binding = (rule, uses.len());
                    uses.extend(std::iter::repeat_n(Usage { binding, column, picks: SmallVec::new() }, value as usize));
                }
                Some(&Meaning::Pick { atom, nth }) => {
                    let uses = uses.entry(last_binding.0).or_default().iter_mut().skip(last_binding.1);
                    let per_use = listings.picks_per_use(listings.rules[last_binding.0 as usize].owned, atom.into());
                    let mut left = value as usize;
                    for usage in uses {
                        let open = usize::from(per_use) - usage.picks.iter().filter(|pick| pick.0 == atom).count();
                        usage.picks.extend(std::iter::repeat_n((atom, nth, column), open.min(left)));
                        left -= open.min(left);
                        if left == 0 {
                            break;
                        }
                    }
                }
                _ => {}
            }
        }
        uses.into_iter().flat_map(|(rule, uses)| sketches_of(listings, &listings.rules[rule as usize], &uses)).collect()
    }
}

/// One use of a binding.
#[derive(Clone)]
struct Usage {
    binding: u32,
    column: Column,
    /// For each atom with a choice, the one that it takes and that one's column.
    picks: SmallVec<[(u8, u32, Column); 2]>,
}

/// The nth instance takes the nth use of each linked part.
fn sketches_of<'a>(listings: &Listings<'a>, listing: &Listing<'a>, uses: &[Usage]) -> Vec<Sketch<'a>> {
    let uses_of = |part: &Part| uses.iter().filter(|it| part.bindings.contains(&it.binding)).collect::<Vec<_>>();
    let uses: Vec<_> = listing.parts.iter().map(uses_of).collect();
    let sketch = |nth: usize| {
        let mut instance = Instance::new(listing.owned);
        instance.picks.fill(Pick::Unused);
        let mut atoms: SmallVec<[BoundAtom<'a>; 3]> = SmallVec::new();
        let main = uses[linked_parts(listings, listing)[0]][nth];
        for (part, uses) in listing.parts.iter().zip(&uses) {
            // A part that is added into the main one has its column and its picks there.
            let usage = uses.get(nth).unwrap_or(&main);
            let binding = listings.bindings[uses.get(nth).map_or(part.bindings.start, |it| it.binding) as usize];
            for variable in members(part.variables).filter(|_| binding.form == Form::Bound) {
                instance.values[variable] = listings.value(binding, variable);
            }
            for position in members(part.atoms) {
                let picks = usage.picks.iter().filter(|it| usize::from(it.0) == position).map(|it| (it.1, it.2));
                let only_choice = picks.clone().next().is_none().then_some((0, usage.column));
                for (choice, column) in picks.chain(only_choice) {
                    let atom = listings.atoms(listing.owned, binding, position).nth(choice as usize);
                    atoms.extend(atom.map(|it| BoundAtom { column: Some(column), ..it }));
                }
            }
        }
        atoms.sort_by_key(|atom| atom.position);
        for it in &atoms {
            let position = usize::from(it.position);
            instance.picks[position] = it.amount.map_or(Pick::Card(it.item), Pick::Money);
            if listings.picks_per_use(listing.owned, position) > 1 {
                instance.members.push((position, it.item));
            }
        }
        Sketch { instance, atoms }
    };
    (0..uses[linked_parts(listings, listing)[0]].len()).map(sketch).collect()
}

struct ColumnWriter<'w, 'a, R> {
    listings: &'w Listings<'a>,
    rows: &'w mut R,
    program: &'w mut Program,
    meanings: Vec<Meaning>,
    draft: NewColumn,
    /// The atoms of the draft that have a choice.
    choices: Vec<(Binding, usize)>,
    /// The row for the limit of the rule before.
    limit_row: Option<Row>,
}

impl<'a, R: TransferRows> ColumnWriter<'_, 'a, R> {
    fn write_rule(&mut self, rule: usize) {
        let listing = &self.listings.rules[rule];
        let (Listing { owned, parts, .. }, linked) = (listing, linked_parts(self.listings, listing));
        let main = &parts[linked[0]];
        let mut most = self.rows.most_instances(*owned);
        let mut main_entries = SmallVec::<[(Row, i32); 2]>::new();
        if let Some(limit) = owned.rule.limit.filter(|&limit| limit <= most) {
            // The listings of one rule follow each other, and share its limit.
            let is_same = |other: usize| self.listings.rules.get(other).is_some_and(|it| it.owned.is(*owned));
            if !is_same(rule.wrapping_sub(1)) {
                let columns = main.bindings.len() + usize::from(is_same(rule + 1));
                self.limit_row = self.rows.limit_row(self.program, *owned, limit, columns);
            }
            match self.limit_row {
                Some(row) => main_entries.push((row, -1)),
                None => most = limit,
            }
        }
        main_entries.extend(self.rows.instance_row(*owned).map(|row| (row, 1)));
        if self.rows.has_totals() && main.bindings.len() > 1 {
            let row = self.program.add_row(Constraint::Equation);
            let total = self.program.add_column(0, most, &mut vec![(row, 1)]);
            self.program.mark_total(total);
            main_entries.push((row, -1));
        }
        for part in linked[1..].iter().map(|&at| &parts[at]) {
            let link = self.program.add_row(Constraint::Equation);
            let sign = link_sign(members(part.atoms).next().map_or(Side::Price, |first| owned.atom(first).side));
            main_entries.push((link, sign));
            for binding in part.bindings.clone() {
                self.draft.entries.push((link, -sign));
                let is_possible = self.enter(*owned, part, binding);
                self.finish(is_possible, rule, binding, most);
            }
        }
        let added_in = (0..parts.len()).filter(|at| !linked.contains(at)).map(|at| &parts[at]);
        for binding in main.bindings.clone() {
            self.draft.entries.extend(&main_entries);
            let is_possible = self.enter(*owned, main, binding)
                && added_in.clone().all(|part| self.enter(*owned, part, part.bindings.start));
            self.finish(is_possible, rule, binding, most);
        }
    }

    /// Adds a binding to the draft. False if no solution needs it.
    fn enter(&mut self, owned: OwnedRule<'a>, part: &Part, binding: u32) -> bool {
        let binding = self.listings.bindings[binding as usize];
        self.draft.useful = 0;
        for position in members(part.atoms) {
            let atom = owned.atom(position);
            if self.listings.has_picks(owned, position) {
                self.choices.push((binding, position));
                self.draft.useful += i32::from(atom.count);
            } else if !self
                .listings
                .atoms(owned, binding, position)
                .next()
                .is_some_and(|it| self.rows.enter(it, &mut self.draft))
            {
                return false;
            }
        }
        binding.form != Form::Bound || self.draft.useful >= part.least_useful.into()
    }

    /// Writes the draft, and after it the columns of its choices.
    fn finish(&mut self, is_possible: bool, rule: usize, binding: u32, most: u32) {
        let owned = self.listings.rules[rule].owned;
        let mut links = SmallVec::<[_; 2]>::new();
        for (binding, position) in self.choices.drain(..).filter(|_| is_possible) {
            let (link, sign) = (self.program.add_row(Constraint::Equation), link_sign(owned.atom(position).side));
            self.draft.entries.push((link, sign * i32::from(self.listings.picks_per_use(owned, position))));
            links.push((binding, position, (link, -sign)));
        }
        self.write(is_possible, most, Meaning::Binding { rule: rule as u32, binding });
        for (binding, position, link) in links {
            let most = most.saturating_mul(self.listings.picks_per_use(owned, position).into());
            for (nth, atom) in (0..).zip(self.listings.atoms(owned, binding, position)) {
                self.draft.entries.push(link);
                let is_possible = self.rows.enter(atom, &mut self.draft);
                self.write(is_possible, most, Meaning::Pick { atom: position as u8, nth });
            }
            // A lax rule is listed once, so going unused is one more choice of its ceilings.
            if self.listings.rules[rule].is_lax && owned.atom(position).may_go_unused() {
                self.draft.entries.push(link);
                self.write(true, most, Meaning::Other);
            }
        }
    }

    fn write(&mut self, is_possible: bool, most: u32, meaning: Meaning) {
        if is_possible {
            let column = self.program.add_column(self.draft.cost, most, &mut self.draft.entries);
            if self.draft.is_urgent {
                self.program.mark_urgent(column);
            }
            self.meanings.resize(column.index(), Meaning::Other);
            self.meanings.push(meaning);
        }
        self.draft.entries.clear();
        (self.draft.cost, self.draft.is_urgent) = (0, false);
    }
}
