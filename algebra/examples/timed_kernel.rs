//! Times one kernel on matrices in files, for `scripts/benchmark.py`. Prints the seconds, and
//! writes the result to the first file.
//!
//! A file holds the numbers of rows and columns and then the rows, all as little-endian `f32`.

use std::error::Error;
use std::time::Instant;

use isomush_algebra::{
    Assigner, Assignment, Matrix, SparseSymmetric, nearest, smallest_eigenpairs,
};

/// The fastest of these counts.
const REPEATS: usize = 3;

fn main() -> Result<(), Box<dyn Error>> {
    let words: Vec<String> = std::env::args().skip(1).collect();
    let [kernel, out, inputs @ ..] = &words[..] else {
        return Err("usage: timed_kernel nearest|cold|warm|eigen OUT MATRIX...".into());
    };
    let inputs = inputs
        .iter()
        .map(|path| read(path))
        .collect::<Result<Vec<_>, _>>()?;
    let table = |rows: &[Vec<u32>]| {
        Matrix::from_fn(rows.len(), rows[0].len(), |row, col| rows[row][col] as f32)
    };
    // As in a run: the columns are shared, and studying them is part of the time.
    let assign = |columns: &Matrix, rows: &[Matrix], starts: &[Assignment]| {
        let assigner = Assigner::new(columns.clone());
        let solve = |(rows, start)| assigner.maximise(rows, start);
        rows.iter().zip(starts).map(solve).collect::<Vec<_>>()
    };
    let choices =
        |found: Vec<Assignment>| table(&Vec::from_iter(found.into_iter().map(|it| it.columns)));
    let cold = vec![Assignment::default(); inputs.len()];
    let result = match (kernel.as_str(), &inputs[..]) {
        ("nearest", [a, b]) => table(&[timed(|| nearest(a, b))]),
        ("cold", [columns, rows @ ..]) => choices(timed(|| assign(columns, rows, &cold))),
        ("warm", [earlier_columns, columns, rows @ ..]) => {
            let (earlier_rows, rows) = rows.split_at(rows.len() / 2);
            let starts = assign(earlier_columns, earlier_rows, &cold);
            choices(timed(|| assign(columns, rows, &starts)))
        }
        ("eigen", [edges, mass, request]) => {
            let edge = |row| {
                (
                    edges.row(row)[0] as u32,
                    edges.row(row)[1] as u32,
                    edges.row(row)[2].into(),
                )
            };
            let edges: Vec<_> = (0..edges.rows()).map(edge).collect();
            let mass: Vec<f64> = mass.entries().iter().map(|&mass| mass.into()).collect();
            let (count, tolerance) = (request.entries()[0] as usize, request.entries()[1]);
            timed(|| {
                smallest_eigenpairs(
                    &SparseSymmetric::laplacian(mass.len(), &edges)?,
                    &mass,
                    count,
                    tolerance,
                )
            })?
            .vectors
        }
        _ => return Err(format!("{kernel} does not take these {} matrices", inputs.len()).into()),
    };
    let size = [result.rows() as f32, result.cols() as f32];
    let bytes: Vec<u8> = size
        .iter()
        .chain(result.entries())
        .flat_map(|entry| entry.to_le_bytes())
        .collect();
    Ok(std::fs::write(out, bytes)?)
}

fn timed<T>(work: impl Fn() -> T) -> T {
    let runs = (0..REPEATS)
        .map(|_| (Instant::now(), work()))
        .map(|(start, result)| (start.elapsed(), result));
    let (fastest, result) = runs.min_by_key(|run| run.0).expect("there are repeats");
    println!("{}", fastest.as_secs_f64());
    result
}

fn read(path: &str) -> Result<Matrix, Box<dyn Error>> {
    let numbers: Vec<f32> = std::fs::read(path)?
        .as_chunks()
        .0
        .iter()
        .map(|&word| f32::from_le_bytes(word))
        .collect();
    match &numbers[..] {
        [rows, cols, entries @ ..] if *rows as usize * *cols as usize == entries.len() => Ok(
            Matrix::from_entries(*rows as usize, *cols as usize, entries.to_vec()),
        ),
        _ => Err(format!("{path} is not a matrix").into()),
    }
}
