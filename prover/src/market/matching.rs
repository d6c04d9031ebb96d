//! Gives each of some needs a thing of its own, such as a token for each copy of `any apes`.

/// For each need, the thing that it gets, so that as many needs as possible get one that `fits`.
pub(crate) fn matching(needs: usize, things: usize, fits: impl Fn(usize, usize) -> bool) -> Vec<Option<usize>> {
    let mut takers = vec![None; things];
    for need in 0..needs {
        take(need, &fits, &mut takers, &mut vec![false; things]);
    }
    let mut taken = vec![None; needs];
    for (thing, taker) in takers.into_iter().enumerate() {
        if let Some(need) = taker {
            taken[need] = Some(thing);
        }
    }
    taken
}

/// Finds the need a thing that is free, or else one whose taker can do with another.
fn take(need: usize, fits: &impl Fn(usize, usize) -> bool, takers: &mut [Option<usize>], tried: &mut [bool]) -> bool {
    if let Some(free) = (0..takers.len()).find(|&thing| takers[thing].is_none() && fits(need, thing)) {
        takers[free] = Some(need);
        return true;
    }
    for thing in (0..takers.len()).filter(|&thing| fits(need, thing)) {
        let is_new = !std::mem::replace(&mut tried[thing], true);
        if is_new && takers[thing].is_some_and(|taker| take(taker, fits, takers, tried)) {
            takers[thing] = Some(need);
            return true;
        }
    }
    false
}
