//! Which vector instructions the kernels use: the processor's widest, unless a test asks for others.

use std::cell::Cell;

use pulp::Arch;

thread_local! {
    static CHOSEN: Cell<Option<Arch>> = const { Cell::new(None) };
}

#[inline]
pub(crate) fn current() -> Arch {
    CHOSEN.get().unwrap_or_default()
}

/// The names that [`instruction_set`] gives.
pub const INSTRUCTION_SETS: [&str; 4] = ["avx512", "avx2", "neon", "scalar"];

/// The processor's widest set. Each rounds in its own way.
pub fn instruction_set() -> &'static str {
    match Arch::new() {
        #[cfg(target_arch = "x86_64")]
        Arch::V4(_) => "avx512",
        #[cfg(target_arch = "x86_64")]
        Arch::V3(_) => "avx2",
        #[cfg(target_arch = "aarch64")]
        Arch::Neon(_) => "neon",
        _ => "scalar",
    }
}

/// Runs plain code with the processor's widest vectors. The closure must be `#[inline(always)]`, and
/// what it calls inlined. (Given straight to `pulp`, a closure is called through a shim that is not.)
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    current().dispatch(work)
}

/// For tests: runs `work` once for every instruction set that this processor has, the scalar one
/// first, with all kernels of this thread held to that set.
pub fn on_each_instruction_set(mut work: impl FnMut()) {
    let mut sets = vec![Arch::Scalar];
    #[cfg(target_arch = "x86_64")]
    if matches!(Arch::new(), Arch::V4(_)) {
        sets.extend(pulp::x86::V3::try_new().map(Arch::V3));
    }
    sets.push(Arch::new());
    for set in sets {
        CHOSEN.set(Some(set));
        work();
    }
    CHOSEN.set(None);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_kernels_follow_the_choice_from_the_scalar_set_to_the_widest() {
        let mut seen = Vec::new();
        on_each_instruction_set(|| seen.push(std::mem::discriminant(&current())));
        assert_eq!(seen[0], std::mem::discriminant(&Arch::Scalar));
        assert_eq!(seen.last(), Some(&std::mem::discriminant(&Arch::new())));
    }
}
