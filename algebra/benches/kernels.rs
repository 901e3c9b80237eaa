//! The kernels, at the sizes of a default run.

use criterion::{Criterion, Throughput};
use isomush_algebra::{
    Assignment, Matrix, SparseSymmetric, maximise_assignment, nearest, nearest_both_ways,
    order_by_halving, smallest_eigenpairs,
};

const SIDE: u32 = 71;

fn main() {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    let edges = (0..SIDE * SIDE).flat_map(|at| {
        let (x, y) = (at % SIDE, at / SIDE);
        [(1, 0, 1.0), (0, 1, 0.7), (1, 1, 0.2)]
            .map(|(dx, dy, weight)| (at, (y + dy) % SIDE * SIDE + (x + dx) % SIDE, weight))
    });
    let mass = vec![1.0; (SIDE * SIDE) as usize];
    let torus =
        SparseSymmetric::laplacian(mass.len(), &edges.collect::<Vec<_>>()).expect("a graph");
    let eigenpairs = || smallest_eigenpairs(&torus, &mass, 101, 3e-2).expect("a Laplacian");
    criterion.bench_function("100 eigenfunctions on 5,000 vertices", |run| {
        run.iter(eigenpairs)
    });

    let factor = torus.factorise(1e-8, |_| 1.0).expect("a definite matrix");
    criterion.bench_function("solve for 4 columns", |run| {
        run.iter(|| factor.solve(&mut vec![[1.0f32; 4]; mass.len()]))
    });

    let square = Matrix::random(100, 100, 1);
    criterion.bench_function("polar factor, 100 × 100", |run| {
        run.iter(|| square.polar())
    });
    criterion.bench_function("the same by iteration", |run| {
        run.iter(|| square.quick_polar())
    });

    // Two different samplings of one surface, as in an assignment.
    let basis = eigenpairs().vectors;
    let [a, b] = [0, 1].map(|offset| {
        basis.gather(
            &(0..2000u32)
                .map(|at| at * 5 / 2 + offset)
                .collect::<Vec<_>>(),
            100,
        )
    });
    let order = order_by_halving(&b);
    let [a, b] = [a, b].map(|side| side.gather(&order, 100));
    let cold = || maximise_assignment(&a, &b, &Assignment::default());
    criterion.bench_function("assignment, cold", |run| run.iter(cold));
    let solved = cold();
    criterion.bench_function("assignment, warm", |run| {
        run.iter(|| maximise_assignment(&a, &b, &solved))
    });

    let mut search = criterion.benchmark_group("nearest, in flops");
    search.throughput(Throughput::Elements(2 * 2000 * 2000 * 100));
    search.bench_function("one way", |run| run.iter(|| nearest(&a, &b)));
    search.bench_function("both ways", |run| run.iter(|| nearest_both_ways(&a, &b)));
    search.finish();
    criterion.final_summary();
}
