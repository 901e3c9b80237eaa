//! Disjoint sets of numbers (union-find), each named by its lowest member.

pub(crate) struct Sets(Vec<u32>);

impl Sets {
    pub(crate) fn new(members: usize) -> Self {
        Self((0..members as u32).collect())
    }

    #[inline]
    pub(crate) fn find(&mut self, mut member: u32) -> u32 {
        while self.0[member as usize] != member {
            let grandparent = self.0[self.0[member as usize] as usize];
            self.0[member as usize] = grandparent;
            member = grandparent;
        }
        member
    }

    /// Merges two members' sets, and tells whether they were apart.
    #[inline]
    pub(crate) fn unite(&mut self, one: u32, other: u32) -> bool {
        let (one, other) = (self.find(one), self.find(other));
        self.0[one.max(other) as usize] = one.min(other);
        one != other
    }

    /// The set of every member.
    pub(crate) fn into_names(mut self) -> Vec<u32> {
        // Parents are lower than their children, so one ascending sweep settles all.
        for member in 0..self.0.len() {
            self.0[member] = self.0[self.0[member] as usize];
        }
        self.0
    }
}
