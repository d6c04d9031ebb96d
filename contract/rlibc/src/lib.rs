//! `memcpy` and `memset` for the contracts, eight bytes at a time.
//!
//! Copying is most of what the vault computes for a transfer, and the `rlibc` that ink! asks for copies byte by byte.
//! The compiler's own functions gain nothing over it: the pallet charges for the branches that a function skips too.

#![no_std]
// Or else the compiler turns these loops into calls of themselves.
#![no_builtins]

/// Wasm reads and writes a word at any address.
#[derive(Clone, Copy)]
#[repr(C, packed)]
struct Word(u64);

const WORD: usize = size_of::<Word>();

/// # Safety
///
/// As in C: both ranges are valid for `length` bytes, and don't overlap.
#[cfg_attr(target_arch = "wasm32", unsafe(no_mangle))]
pub unsafe extern "C" fn memcpy(to: *mut u8, from: *const u8, length: usize) -> *mut u8 {
    let (mut at, words_end) = (0, length & !(WORD - 1));
    // SAFETY: each access ends at or before `length`.
    unsafe {
        while at != words_end {
            *to.add(at).cast::<Word>() = *from.add(at).cast::<Word>();
            at = at.wrapping_add(WORD);
        }
        while at != length {
            *to.add(at) = *from.add(at);
            at = at.wrapping_add(1);
        }
    }
    to
}

/// # Safety
///
/// As in C: the range is valid for `length` bytes.
#[cfg_attr(target_arch = "wasm32", unsafe(no_mangle))]
pub unsafe extern "C" fn memset(to: *mut u8, value: i32, length: usize) -> *mut u8 {
    let (mut at, words_end, byte) = (0, length & !(WORD - 1), value as u8);
    // SAFETY: each access ends at or before `length`.
    unsafe {
        while at != words_end {
            *to.add(at).cast::<Word>() = Word(u64::from(byte).wrapping_mul(u64::MAX / 0xff));
            at = at.wrapping_add(WORD);
        }
        while at != length {
            *to.add(at) = byte;
            at = at.wrapping_add(1);
        }
    }
    to
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_length_at_every_offset_touches_just_its_range() {
        let source: [u8; 48] = core::array::from_fn(|at| 200 + at as u8);
        for (offset, length) in (0..9).flat_map(|offset| (0..40).map(move |length| (offset, length))) {
            let (mut copied, mut set, mut expected) = ([7; 48], [7; 48], [7; 48]);
            // SAFETY: no range ends past 48.
            unsafe {
                super::memcpy(copied[offset..].as_mut_ptr(), source[3..].as_ptr(), length);
                super::memset(set[offset..].as_mut_ptr(), 0x1fe, length);
            }
            expected[offset..][..length].copy_from_slice(&source[3..][..length]);
            assert_eq!(copied, expected);
            expected[offset..][..length].fill(0xfe);
            assert_eq!(set, expected);
        }
    }
}
