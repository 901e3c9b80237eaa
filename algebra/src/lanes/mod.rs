//! Eight numbers that are computed side by side.
//!
//! A [`LaneKernel`] is written once, for any [`Register`]. The compiler's own vectorisation will not
//! do: it splits a loop that gathers its rows from memory into registers of two numbers. Nor will
//! pulp's `Simd`, which this is built on: it has no fixed width, and cannot transpose rows.

#[cfg(target_arch = "x86_64")]
mod avx;
mod portable;

use std::ops::{Add, Div, Mul, Sub};

/// How many numbers a [`Register`] holds: one AVX register's worth.
pub const LANES: usize = 8;

/// A [`Register`]'s numbers in memory.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C, align(32))]
pub struct Lanes(pub [f32; LANES]);

impl Lanes {
    /// The first four numbers and the last four.
    #[inline(always)]
    pub fn halves(&self) -> [&[f32; 4]; 2] {
        let halves = self.0.as_chunks().0;
        [&halves[0], &halves[1]]
    }
}

/// `std::array::from_fn` for lanes, but certain to be inlined and unrolled.
#[inline(always)]
pub fn each_lane<T>(mut at: impl FnMut(usize) -> T) -> [T; LANES] {
    [at(0), at(1), at(2), at(3), at(4), at(5), at(6), at(7)]
}

/// Work on registers. All that it calls with a register must be `#[inline(always)]`, closures too.
pub trait LaneKernel {
    /// What it gives.
    type Output;

    /// Runs with one kind of register.
    fn run<R: Register>(self) -> Self::Output;

    /// Runs with the best registers that the processor has.
    fn dispatch(self) -> Self::Output
    where
        Self: Sized,
    {
        match crate::instruction_set::current() {
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V3(proof) => avx::run(proof, self),
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V4(proof) => avx::run(*proof, self),
            _ => self.run::<portable::Portable>(),
        }
    }
}

/// One number for each of eight independent problems.
pub trait Register:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f32, Output = Self>
    + Sub<f32, Output = Self>
    + Mul<f32, Output = Self>
{
    /// The same number in every lane.
    fn splat(value: f32) -> Self;
    /// From memory.
    fn load(lanes: &Lanes) -> Self;
    /// To memory.
    fn store(self) -> Lanes;
    /// Four numbers for each lane, regrouped as four registers.
    fn from_rows(rows: [&[f32; 4]; LANES]) -> [Self; 4];
    /// The inverse of [`Self::from_rows`].
    fn to_rows(columns: [Self; 4]) -> [[f32; 4]; LANES];
    /// `self · factor + term`, rounded once where the processor can.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    /// `term − self · factor`, likewise.
    fn mul_neg_add(self, factor: Self, term: Self) -> Self;
    /// The smaller in each lane; `other` where `self` is NaN.
    fn min(self, other: Self) -> Self;
    /// The larger in each lane; `other` where `self` is NaN.
    fn max(self, other: Self) -> Self;
    /// The square root of each.
    fn sqrt(self) -> Self;
    /// `self` in the lanes where `larger` is above `smaller`, and `other` in the rest.
    fn where_above(self, larger: Self, smaller: Self, other: Self) -> Self;
    /// Each number without its fraction. It must be from 0 to 2³¹.
    fn to_whole(self) -> [u32; LANES];
    /// The smallest of the eight.
    fn least(self) -> f32;
    /// In each lane, the sums of the first four and of the last four numbers of one of the `rows`.
    fn half_sums(rows: [Self; LANES]) -> [Self; 2];
    /// The least of the first `count` numbers, which are not negative, as a [`Rank`].
    fn least_of_first(self, count: usize) -> Rank;
}

/// A number that is not negative, and its lane. The number's last three bits make room for the lane.
#[derive(Clone, Copy, Debug)]
pub struct Rank(u32);

impl Rank {
    /// Leaves out the sign too, which a NaN may have.
    const NUMBER: u32 = i32::MAX as u32 - (LANES as u32 - 1);

    /// For each count, each lane's number, or beyond the count the largest rank.
    const MARKS: [[u32; LANES]; LANES + 1] = {
        let (mut marks, mut at) = ([[i32::MAX as u32; LANES]; LANES + 1], 0);
        while at < LANES * (LANES + 1) {
            if at % LANES < at / LANES {
                marks[at / LANES][at % LANES] = (at % LANES) as u32;
            }
            at += 1;
        }
        marks
    };

    /// That of a number in the first lane.
    #[inline(always)]
    pub fn of(number: f32) -> Self {
        Self(number.to_bits() & Self::NUMBER)
    }

    /// Where the number was.
    #[inline(always)]
    pub fn lane(self) -> usize {
        self.0 as usize % LANES
    }

    /// Whether the number is less than another. NaN is the largest.
    #[inline(always)]
    pub fn is_below(self, other: Self) -> bool {
        self.0 < other.0 & Self::NUMBER
    }
}

/// Gives a register the operators, from a function of two of its raw values.
macro_rules! operators {
    ($register:ident: $($trait:ident $method:ident [$($function:tt)*]),*) => {$(
        impl std::ops::$trait for $register {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self($($function)*(self.0, other.0))
            }
        }

        impl std::ops::$trait<f32> for $register {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f32) -> Self {
                Self($($function)*(self.0, Self::splat(other).0))
            }
        }
    )*};
}
use operators;

#[cfg(test)]
mod tests {
    use std::array::from_fn;

    use super::*;
    use crate::{Matrix, on_each_instruction_set};

    struct EveryOperation([Lanes; LANES]);

    impl LaneKernel for EveryOperation {
        type Output = ();

        fn run<R: Register>(self) {
            let (plain, registers) = (self.0.map(|it| it.0), self.0.each_ref().map(R::load));
            let [a, b, c, d, ..] = registers;
            let agrees = |found: R, expected: &dyn Fn([f32; 4]) -> f32| {
                for (lane, found) in found.store().0.into_iter().enumerate() {
                    let expected = expected(from_fn(|at| plain[at][lane]));
                    assert!((found - expected).abs() <= 1e-6 * expected.abs().max(1.0));
                }
            };
            agrees((a + b) * c - d / a, &|[a, b, c, d]| (a + b) * c - d / a);
            agrees((a + 1.0) * 3.0 - 2.0, &|[a, ..]| (a + 1.0) * 3.0 - 2.0);
            agrees(a.mul_add(b, c), &|[a, b, c, _]| a * b + c);
            agrees(a.mul_neg_add(b, c), &|[a, b, c, _]| c - a * b);
            agrees(a.min(b).max(c), &|[a, b, c, _]| a.min(b).max(c));
            agrees(R::splat(f32::NAN).min(a), &|[a, ..]| a);
            agrees(R::splat(f32::NAN).max(a), &|[a, ..]| a);
            agrees((a * a).sqrt(), &|[a, ..]| a.abs());
            let chosen = |[a, b, c, d]: [f32; 4]| if b > c { a } else { d };
            agrees(a.where_above(b, c, d), &chosen);
            assert_eq!(
                (a * a * 99.0).to_whole(),
                plain[0].map(|a| (a * a * 99.0) as u32)
            );
            assert_eq!(a.least(), plain[0].into_iter().fold(1.0, f32::min));

            let rows = R::to_rows([a, b, c, d]);
            assert_eq!(rows, from_fn(|lane| from_fn(|at| plain[at][lane])));
            assert_eq!(R::from_rows(rows.each_ref()).map(R::store), self.0[..4]);
            for (half, sums) in R::half_sums(registers).into_iter().enumerate() {
                for (sum, row) in sums.store().0.into_iter().zip(&self.0) {
                    assert!((sum - row.halves()[half].iter().sum::<f32>()).abs() < 1e-6);
                }
            }
            let squares = (a * a).store().0;
            for count in 1..=LANES {
                let least = (0..count).min_by(|&x, &y| squares[x].total_cmp(&squares[y]));
                assert_eq!(Some((a * a).least_of_first(count).lane()), least);
            }
            assert!(!a.least_of_first(0).is_below(Rank::of(f32::INFINITY)));
            assert!(
                !R::splat(-f32::NAN)
                    .least_of_first(8)
                    .is_below(Rank::of(1.0))
            );
        }
    }

    #[test]
    fn every_operation_of_every_register_agrees_with_plain_arithmetic() {
        for random in (0..20).map(|seed| Matrix::random(LANES, LANES, seed)) {
            let rows = from_fn(|row| Lanes(from_fn(|lane| random.row(row)[lane])));
            on_each_instruction_set(|| EveryOperation(rows).dispatch());
        }
    }
}
