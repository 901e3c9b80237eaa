//! Eight vectors side by side, for the inner loops of fits and patches.

use std::ops::{Add, Mul, Sub};

pub(crate) use isomush_algebra::each_lane;
use isomush_algebra::{LANES, Lanes, Register};
use nalgebra::Vector3;

use crate::fit::Oriented;

/// A vector in each lane: of registers, or of [`Lanes`] in memory.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Vectors<R = Lanes>(pub(crate) [R; 3]);

/// The items of one block of eight. The last block is filled up with the last item.
#[inline(always)]
pub(crate) fn block_of<T>(items: &[T], block: usize) -> [&T; LANES] {
    match items.as_chunks::<LANES>().0.get(block) {
        Some(whole) => each_lane(|lane| &whole[lane]),
        None => each_lane(|lane| &items[(block * LANES + lane).min(items.len() - 1)]),
    }
}

/// The items at eight positions.
#[inline(always)]
pub(crate) fn picked<'a, T>(items: &'a [T], at: &[u32; LANES]) -> [&'a T; LANES] {
    each_lane(|lane| &items[at[lane] as usize])
}

/// Adds one row to another.
#[inline(always)]
pub(crate) fn add_row(sum: &mut [f32; 4], term: [f32; 4]) {
    *sum = [
        sum[0] + term[0],
        sum[1] + term[1],
        sum[2] + term[2],
        sum[3] + term[3],
    ];
}

impl Vectors {
    #[inline(always)]
    pub(crate) fn load<R: Register>(&self) -> Vectors<R> {
        let [x, y, z] = &self.0;
        Vectors([R::load(x), R::load(y), R::load(z)])
    }

    #[inline(always)]
    pub(crate) fn lane(&self, lane: usize) -> Vector3<f32> {
        let [x, y, z] = &self.0;
        Vector3::new(x.0[lane], y.0[lane], z.0[lane])
    }

    #[inline(always)]
    pub(crate) fn set_lane(&mut self, lane: usize, vector: Vector3<f32>) {
        let [x, y, z] = &mut self.0;
        [[x.0[lane], y.0[lane], z.0[lane]]] = vector.data.0;
    }
}

impl<R: Register> Vectors<R> {
    #[inline(always)]
    pub(crate) fn zero() -> Self {
        Self([R::splat(0.0); 3])
    }

    /// The same vector in every lane.
    #[inline(always)]
    pub(crate) fn splat(vector: &Vector3<f32>) -> Self {
        let [[x, y, z]] = vector.data.0;
        Self([R::splat(x), R::splat(y), R::splat(z)])
    }

    #[inline(always)]
    pub(crate) fn store(self) -> Vectors {
        let [x, y, z] = self.0;
        Vectors([x.store(), y.store(), z.store()])
    }

    /// The first three numbers of each row.
    #[inline(always)]
    pub(crate) fn from_rows(rows: [&[f32; 4]; LANES]) -> Self {
        let [x, y, z, _] = R::from_rows(rows);
        Self([x, y, z])
    }

    /// A row for each lane, whose fourth number is zero.
    #[inline(always)]
    pub(crate) fn to_rows(self) -> [[f32; 4]; LANES] {
        let [x, y, z] = self.0;
        R::to_rows([x, y, z, R::splat(0.0)])
    }

    #[inline(always)]
    pub(crate) fn points_of(vertices: [&Oriented; LANES]) -> Self {
        Self::from_rows(each_lane(|lane| vertices[lane].as_lanes().halves()[0]))
    }

    #[inline(always)]
    pub(crate) fn normals_of(vertices: [&Oriented; LANES]) -> Self {
        Self::from_rows(each_lane(|lane| vertices[lane].as_lanes().halves()[1]))
    }

    #[inline(always)]
    pub(crate) fn dot(self, other: Self) -> R {
        let ([a, b, c], [x, y, z]) = (self.0, other.0);
        c.mul_add(z, b.mul_add(y, a * x))
    }

    #[inline(always)]
    pub(crate) fn cross(self, other: Self) -> Self {
        let ([a, b, c], [x, y, z]) = (self.0, other.0);
        Self([
            c.mul_neg_add(y, b * z),
            a.mul_neg_add(z, c * x),
            b.mul_neg_add(x, a * y),
        ])
    }

    /// `self · factor + term`.
    #[inline(always)]
    pub(crate) fn mul_add(self, factor: R, term: Self) -> Self {
        self.mul_add_each(Self([factor; 3]), term)
    }

    /// The same with a factor for each coordinate.
    #[inline(always)]
    pub(crate) fn mul_add_each(self, factors: Self, term: Self) -> Self {
        let ([a, b, c], [p, q, r], [x, y, z]) = (self.0, factors.0, term.0);
        Self([a.mul_add(p, x), b.mul_add(q, y), c.mul_add(r, z)])
    }

    /// The product of the matrix with these columns and this vector.
    #[inline(always)]
    pub(crate) fn in_frame(self, [x, y, z]: [Self; 3]) -> Self {
        z.mul_add(self.0[2], y.mul_add(self.0[1], x * self.0[0]))
    }

    /// Of unit length, or zero.
    #[inline(always)]
    pub(crate) fn unit(self) -> Self {
        self * (R::splat(1.0) / (self.dot(self) + 1e-30).sqrt())
    }

    /// See [`Register::where_above`].
    #[inline(always)]
    pub(crate) fn where_above(self, larger: R, smaller: R, other: Self) -> Self {
        let ([a, b, c], [x, y, z]) = (self.0, other.0);
        Self([
            a.where_above(larger, smaller, x),
            b.where_above(larger, smaller, y),
            c.where_above(larger, smaller, z),
        ])
    }
}

impl<R: Register> Add for Vectors<R> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let ([a, b, c], [x, y, z]) = (self.0, other.0);
        Self([a + x, b + y, c + z])
    }
}

impl<R: Register> Sub for Vectors<R> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        let ([a, b, c], [x, y, z]) = (self.0, other.0);
        Self([a - x, b - y, c - z])
    }
}

impl<R: Register> Mul<R> for Vectors<R> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: R) -> Self {
        let [x, y, z] = self.0;
        Self([x * factor, y * factor, z * factor])
    }
}
