//! A manifold surface that grows at its boundary. This is its connectivity; it knows no positions.

/// Triangles, and the loops of edges that still lack their second one.
///
/// An edge from a to b awaits a triangle (a, b, c). A vertex is on at most one loop, once.
pub(super) struct Front {
    pub(super) faces: Vec<[u32; 3]>,
    /// For each vertex on a loop, the edge that leaves it.
    leaving: Vec<Option<Edge>>,
    /// For each vertex on a loop, the one before it.
    before: Vec<u32>,
    /// For each vertex, those that share an edge with it.
    joined: Vec<Vec<u32>>,
}

#[derive(Clone, Copy)]
struct Edge {
    to: u32,
    /// The third corner of the triangle that the edge has.
    behind: u32,
}

/// How the two edges that a bridge joins lie.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Bridge {
    /// On one loop, which it splits.
    Split,
    /// On two loops, of which the shorter has this many edges. It adds a handle.
    Handle(usize),
}

impl Front {
    pub(super) fn new(vertices: usize) -> Self {
        Self {
            faces: Vec::new(),
            leaving: vec![None; vertices],
            before: vec![0; vertices],
            joined: vec![Vec::new(); vertices],
        }
    }

    pub(super) fn is_unused(&self, vertex: u32) -> bool {
        self.joined[vertex as usize].is_empty()
    }

    pub(super) fn are_joined(&self, a: u32, b: u32) -> bool {
        self.joined[a as usize].contains(&b)
    }

    /// The next vertex of the loop, if this one is on a loop.
    pub(super) fn after(&self, vertex: u32) -> Option<u32> {
        Some(self.leaving[vertex as usize]?.to)
    }

    /// The vertex before one that is on a loop.
    pub(super) fn before(&self, vertex: u32) -> u32 {
        self.before[vertex as usize]
    }

    /// The triangle beyond the edge from `a` to `b`, if that edge awaits one.
    pub(super) fn behind(&self, a: u32, b: u32) -> Option<[u32; 3]> {
        let edge = self.leaving[a as usize].filter(|edge| edge.to == b)?;
        Some([b, a, edge.behind])
    }

    /// The vertices of a loop, from `start` on.
    pub(super) fn around(&self, start: u32) -> impl Iterator<Item = u32> {
        let next = move |&vertex: &u32| self.after(vertex).filter(|&next| next != start);
        std::iter::successors(self.after(start).map(|_| start), next)
    }

    /// What a bridge between the edges that leave these vertices would do.
    pub(super) fn bridge(&self, a: u32, b: u32) -> Bridge {
        let mut length = 0;
        for (from_a, from_b) in self.around(a).zip(self.around(b)) {
            if from_a == b || from_b == a {
                return Bridge::Split;
            }
            length += 1;
        }
        Bridge::Handle(length)
    }

    /// Adds triangles that together leave each vertex on at most one loop.
    pub(super) fn add(&mut self, faces: &[[u32; 3]]) {
        let sides = |&[a, b, c]: &[u32; 3]| [[a, b, c], [b, c, a], [c, a, b]];
        let mut opened: Vec<[u32; 3]> = Vec::new();
        for [a, b, c] in faces.iter().flat_map(sides) {
            if self.after(a) == Some(b) {
                self.leaving[a as usize] = None;
            } else if let Some(twin) = opened.iter().position(|side| side[..2] == [b, a]) {
                opened.swap_remove(twin);
            } else {
                opened.push([a, b, c]);
                self.joined[a as usize].push(b);
                self.joined[b as usize].push(a);
            }
        }
        for [to, from, behind] in opened {
            self.leaving[from as usize] = Some(Edge { to, behind });
            self.before[to as usize] = from;
        }
        self.faces.extend(faces);
    }

    /// Takes the faces so far. No later piece, which may be wound the other way, can join them.
    pub(super) fn finish_piece(&mut self) -> Vec<[u32; 3]> {
        (self.faces.iter().flatten()).for_each(|&vertex| self.leaving[vertex as usize] = None);
        std::mem::take(&mut self.faces)
    }
}
