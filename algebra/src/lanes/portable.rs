//! A register of plain numbers, which the compiler vectorises with the instructions that every
//! processor of its kind has: SSE2, NEON or none.

use super::{LANES, Lanes, Rank, Register, each_lane, operators};

#[derive(Clone, Copy)]
pub(super) struct Portable([f32; LANES]);

#[inline(always)]
fn lanewise(
    operation: impl Fn(f32, f32) -> f32,
) -> impl Fn([f32; LANES], [f32; LANES]) -> [f32; LANES] {
    #[inline(always)]
    move |a, b| each_lane(|lane| operation(a[lane], b[lane]))
}

operators!(Portable:
    Add add [lanewise(|a, b| a + b)],
    Sub sub [lanewise(|a, b| a - b)],
    Mul mul [lanewise(|a, b| a * b)],
    Div div [lanewise(|a, b| a / b)]
);

impl Register for Portable {
    #[inline(always)]
    fn splat(value: f32) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    fn load(lanes: &Lanes) -> Self {
        Self(lanes.0)
    }

    #[inline(always)]
    fn store(self) -> Lanes {
        Lanes(self.0)
    }

    #[inline(always)]
    fn from_rows(rows: [&[f32; 4]; LANES]) -> [Self; 4] {
        let column = |at: usize| Self(each_lane(|lane| rows[lane][at]));
        [column(0), column(1), column(2), column(3)]
    }

    #[inline(always)]
    fn to_rows([x, y, z, w]: [Self; 4]) -> [[f32; 4]; LANES] {
        each_lane(|lane| [x.0[lane], y.0[lane], z.0[lane], w.0[lane]])
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }

    #[inline(always)]
    fn mul_neg_add(self, factor: Self, term: Self) -> Self {
        term - self * factor
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        self.where_above(other, self, other)
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        self.where_above(self, other, other)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(each_lane(|lane| self.0[lane].sqrt()))
    }

    #[inline(always)]
    fn where_above(self, larger: Self, smaller: Self, other: Self) -> Self {
        Self(each_lane(|lane| match larger.0[lane] > smaller.0[lane] {
            true => self.0[lane],
            false => other.0[lane],
        }))
    }

    #[inline(always)]
    fn to_whole(self) -> [u32; LANES] {
        each_lane(|lane| self.0[lane] as i32 as u32)
    }

    #[inline(always)]
    fn least(self) -> f32 {
        self.0.into_iter().fold(f32::INFINITY, f32::min)
    }

    #[inline(always)]
    fn half_sums(rows: [Self; LANES]) -> [Self; 2] {
        let sum = |row: &[f32]| (row[0] + row[1]) + (row[2] + row[3]);
        let sums = |from: usize| Self(each_lane(|lane| sum(&rows[lane].0[from..])));
        [sums(0), sums(4)]
    }

    #[inline(always)]
    fn least_of_first(self, count: usize) -> Rank {
        let marks = Rank::MARKS[count.min(LANES)];
        let ranks = each_lane(|lane| self.0[lane].to_bits() & Rank::NUMBER | marks[lane]);
        Rank(ranks.into_iter().fold(u32::MAX, u32::min))
    }
}
