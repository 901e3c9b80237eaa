//! A set of voxels, one bit each.

/// Which voxels of a box are solid. Everything outside the box is empty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Voxels {
    size: [usize; 3],
    bits: Vec<u64>,
}

impl Voxels {
    /// Voxel `x + size[0] * (y + size[1] * z)` is that bit of `bits`, counted from the lowest.
    pub fn new(size: [usize; 3], mut bits: Vec<u64>) -> Self {
        bits.resize(size.iter().product::<usize>().div_ceil(64), 0);
        Self { size, bits }
    }

    /// The voxels of a box for which `is_solid` holds.
    pub fn from_fn(size: [usize; 3], is_solid: impl Fn([i32; 3]) -> bool) -> Self {
        let mut voxels = Self::new(size, Vec::new());
        for number in 0..size.iter().product() {
            voxels.bits[number / 64] |= u64::from(is_solid(voxels.place(number))) << (number % 64);
        }
        voxels
    }

    pub(super) fn size(&self) -> [usize; 3] {
        self.size
    }

    #[inline]
    pub(super) fn is_solid(&self, place: [i32; 3]) -> bool {
        // A negative coordinate wraps to beyond the box.
        let ([x, y, z], [width, depth, height]) = (place.map(|at| at as usize), self.size);
        x < width && y < depth && z < height && {
            let number = x + width * (y + depth * z);
            self.bits[number / 64] >> (number % 64) & 1 == 1
        }
    }

    /// The solid voxels, in the order of their bits.
    pub(super) fn solid(&self) -> impl Iterator<Item = [i32; 3]> {
        let words = self.bits.iter().enumerate();
        words.flat_map(move |(word, &bits)| {
            let without_lowest = |&rest: &u64| Some(rest & (rest - 1)).filter(|&rest| rest != 0);
            std::iter::successors(Some(bits).filter(|&bits| bits != 0), without_lowest)
                .map(move |rest| self.place(64 * word + rest.trailing_zeros() as usize))
        })
    }

    /// Half as many voxels along each axis, each solid if at least half of its parts are.
    pub(super) fn halved(&self) -> Self {
        let parts: usize = self.size.iter().map(|&length| length.min(2)).product();
        Self::from_fn(self.size.map(|length| length.div_ceil(2)), |place| {
            let part = |corner| super::corner_of(place.map(|at| 2 * at), corner);
            2 * (0..8).filter(|&corner| self.is_solid(part(corner))).count() >= parts
        })
    }

    fn place(&self, number: usize) -> [i32; 3] {
        let [width, depth, _] = self.size;
        let row = number / width;
        [number % width, row % depth, row / depth].map(|at| at as i32)
    }
}
