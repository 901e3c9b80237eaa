//! Tables of values and groups, as spreadsheets, R, pandas and NumPy write them.

use isomush_formats::{FormatError, read_groups, read_values, read_values_noting};

use crate::assert_refused;

/// The numbers for three vertices, and the notes on them.
fn numbers(text: &str) -> Result<(Vec<f64>, String), FormatError> {
    let mut notes = Vec::new();
    let numbers = read_values_noting(text.as_bytes(), 3, &mut notes)?.keep_numbers(&mut notes)?;
    Ok((numbers, notes.concat()))
}

#[test]
fn every_spelling_gives_the_clean_tables_numbers() {
    for (text, note) in [
        ("vertex,depth\n2,3\n0,1.5\n1,2.05\n", ""),
        ("depth;Vertex ID\n3;3\n1,5;1\n2,050;2\n", ""),
        ("# vertex depth\n2.0e+00 3\n0.0e+00 1.5\n1.0e+00 2.05\n", ""),
        (
            "\"\",\"vertex\",\"depth\"\n\"1\",2,3\n\"2\",0,1.5\n\"3\",1,2.05\n",
            "",
        ),
        ("\"depth\"\n\"1\" 1.5\n\"2\" 2.05\n\"3\" 3\n", ""),
        ("\"depth\"\n\"1\" 1,5\n\"2\" 2,05\n\"3\" 3\n", ""),
        ("\"depth\"\n\"1\",1.5\n\"2\",2.05\n\"3\",3\n", ""),
        (",0\n0,1.5\n1,2.05\n2,3.0\n", ""),
        ("vertex,depth,\n-,mm,\n2,3,\n0,1.5,\n1,2.05,\n", ""),
        ("0\n1.5\n2.05\n3.0\n", ""),
        (",depth\n2,3\n0,1.5\n1,2.05\n", "their order"),
        ("Enamel, upper\n\ndepth\n1.5\n\n2.05\n3\n", ""),
        (
            "Enamel;\n2024;\n;\nvertex;depth\n0;1,5\n;\n1;2,05\n2;3\nTotal;6,55\n;\n",
            "",
        ),
        ("Enamel depth\n\nvertex depth\n1 2.05\n0 1.5\n2 3\n", ""),
        ("depth\n\"1,5\"\n\"2,05\"\n3\n", ""),
        ("1,5\n2,05\n3,0\n", "decimal"),
        (
            "part,depth\nroot,1.5\ncrown,2.05\n,3\n",
            "\"part\" is not of numbers",
        ),
    ] {
        let (numbers, notes) = numbers(text).unwrap_or_else(|error| panic!("{text:?}: {error}"));
        assert_eq!(numbers, [1.5, 2.05, 3.0], "{text:?}");
        assert!(
            notes.contains(note) && notes.is_empty() == note.is_empty(),
            "{text:?}: {notes}"
        );
    }
}

#[test]
fn a_missing_value_keeps_its_row() {
    let (numbers, _) = numbers("depth\n1.5\n\"\"\n3\n").unwrap();
    assert!(numbers[1].is_nan() && numbers[2] == 3.0);
}

#[test]
fn labels_lose_their_titles_and_row_names() {
    for text in [
        "Tooth 4\n\nregion\nleft root\ncrown\nleft root\n",
        "\"x\"\n\"1\" \"left root\"\n\"2\" \"crown\"\n\"3\" \"left root\"\n",
        "vertex\tregion\n1\tcrown\n0\tleft root\n2\tleft root\n",
        "vertex region\n1 crown\n0 \"left root\"\n2 \"left root\"\n",
    ] {
        let table =
            read_values(text.as_bytes(), 3).unwrap_or_else(|error| panic!("{text:?}: {error}"));
        assert_eq!(
            table.rows,
            [["left root"], ["crown"], ["left root"]],
            "{text:?}"
        );
    }
}

#[test]
fn what_is_in_doubt_is_said() {
    let (read, notes) = numbers("1,25\n2,5\n7,75\n").unwrap();
    assert!(read.len() == 6 && notes.contains("decimal"), "{notes}");
    let mut notes = Vec::new();
    read_values_noting(b"zone\nroot\nroot\n", 3, &mut notes).unwrap();
    assert!(notes.concat().contains("\"zone\""));
    for (text, cause) in [
        (
            "region\nroot\ncrown\n",
            "below the header \"region\" there are 2 rows",
        ),
        (
            "vertex,depth\n0,1\n1,2\n1,3\n",
            "line 4: vertex 1 is there twice",
        ),
        (
            "vertex,depth\n0,1\n1,2\n3,3\n",
            "line 4: there is no vertex",
        ),
        ("vertex,depth\n0,1\n2,3\n", "2 rows of values"),
        ("a\tb\n1,250\t1\n2,500\t1\n3\t1\n", "\"1,250\" is ambiguous"),
        ("depth\n1\nabout 2\n3\n", "of vertex 1, is not a number"),
        ("depth\n#DIV/0!\n2\n3\n", "of vertex 0"),
        ("a,b\n1,about 2\n3,4\n5,6\n", "of vertex 0"),
    ] {
        assert_refused(numbers(text), cause);
    }
}

#[test]
fn groups_are_found_by_their_headings() {
    for text in [
        "a wild\n\"b c\" none\n",
        "scan,group\na.ply,wild\nb c,none\nd,NA\na,wild\n",
        "Mice\n\nage;Group;Specimen\n1,5;wild;a\n;;\n2;none;b c\n3;;d\n",
        "genotype\tname\nwild\ta\nnone\tb c\n",
        ",scan,group\n0,a,wild\n1,b c,none\n",
        "\"\",\"group\"\n\"a\",\"wild\"\n\"b c\",\"none\"\n",
        "\"group\"\n\"a\" \"wild\"\n\"b c\" \"none\"\n",
    ] {
        let expected = [("a", "wild"), ("b c", "none")].map(|(a, b)| (a.to_owned(), b.to_owned()));
        assert_eq!(
            read_groups(text.as_bytes()),
            Ok(expected.into()),
            "{text:?}"
        );
    }
    for (text, cause) in [
        ("scan,sex,diet\na,f,fat\n", "which columns"),
        ("a,wild\na,mutant\n", "line 2: \"a\" is in both"),
        ("a,f,fat\n", "a header with scan,group"),
    ] {
        assert_refused(read_groups(text.as_bytes()), cause);
    }
}

#[test]
fn units_are_no_header_and_semicolons_settle_commas() {
    let clean = read_values(b"depth,area\n1.250,4\n2.500,5\n3.125,6\n", 3);
    for text in [
        "depth,area\nmm,mm^2\n1.250,4\n2.500,5\n3.125,6\n",
        "depth;area\n1,250;4\n2,500;5\n3,125;6\n",
    ] {
        assert_eq!(read_values(text.as_bytes(), 3), clean, "{text}");
    }
}
