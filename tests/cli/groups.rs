//! `--groups`: its table and its files. The service tests check the statistics against SciPy.

use std::path::Path;

use crate::results::matched;

#[test]
fn every_pair_gets_its_files_whatever_the_groups_are_called() {
    let sandbox = matched(5);
    let rows = "fox4;../up\nfox1.ply;a b\nscans/fox2.ply;a b\nfox3;=c\nfox3;=c\nlost;d\n";
    sandbox.write("table.csv", format!("Scan;Group\n{rows}"));
    (sandbox.expect(0, "export model run --groups table.csv --out model"))
        .says(&["no match for lost", "no group for fox5"]);
    let files = sandbox.contents("model");
    for file in [
        "_._up.ply",
        "a b.ply",
        "=c__a b/q.npy",
        "_._up__=c/difference.ply",
    ] {
        assert!(
            files.contains_key(&Path::new("groups").join(file)),
            "{file}"
        );
    }
    let table = String::from_utf8_lossy(&files[Path::new("groups.csv")]);
    let pairs: Vec<_> = table
        .lines()
        .map(|row| row.rsplitn(3, ',').last())
        .collect();
    assert_eq!(
        pairs,
        ["a,b", "../up,'=c", "../up,a b", "'=c,a b"].map(Some)
    );

    sandbox.expect(0, "export model run --out plain");
    let plain = sandbox.contents("plain");
    assert_eq!(files.len() - plain.len(), 2 + 3 + 3 * 4);
    assert!(plain.iter().all(|(name, bytes)| files[name] == *bytes));
}

#[test]
fn a_table_that_allows_no_comparison_is_refused_before_anything_is_written() {
    let sandbox = matched(3);
    for (rows, cause) in [
        ("fox1,a\nfox2,a\n", "needs two groups"),
        ("fox1,a\nfox2,b\nfox1.ply,b\n", "is in both"),
        ("cat1,a\ncat2,b\n", "names no scan of the run"),
        ("fox1,a/b\nfox2,a:b\n", "would both be written"),
    ] {
        sandbox.write("table.csv", format!("scan,group\n{rows}"));
        (sandbox.expect(3, "export model run --groups table.csv --out model")).says(&[cause]);
    }
    (sandbox.expect(3, "report run --groups absent.csv --out model/report.html"))
        .says(&["absent.csv"]);
    assert!(!sandbox.path("model").exists());

    sandbox.write("here/groups.csv", "scan,group\nfox1,a\nfox2,b\n");
    (sandbox.expect(
        5,
        "export model run --groups here/groups.csv --out here --force",
    ))
    .says(&["groups.csv is an input"]);
}
