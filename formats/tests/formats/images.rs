//! Label images.

use isomush_formats::{Contents, FormatError, Segmentation, expansion, read_scan, scan_name};
use nalgebra::{Matrix3, Vector3};

use crate::assert_refused;
use crate::encodings::gzip;
use crate::scan_samples::{VOXELS, images, layered, nifti, nrrd};

pub(crate) fn read(
    name: &str,
    bytes: impl AsRef<[u8]>,
    label: Option<&str>,
) -> Result<Segmentation, FormatError> {
    let sibling = |path: &str| match path {
        "voxels.raw" | "pair.img" => Some(VOXELS.to_vec()),
        "slice01.raw" => Some(VOXELS[..6].to_vec()),
        "slice02.raw" => Some(VOXELS[6..].to_vec()),
        "voxels.gz" => Some(gzip(&[b"a header", &VOXELS[..]].concat())),
        _ => None,
    };
    match read_scan(name, bytes.as_ref(), &sibling, label)? {
        Contents::Segmentation(image) => Ok(image),
        other => panic!("{name} was read as {other:?}"),
    }
}

#[test]
fn every_encoding_gives_the_same_voxels_in_the_same_place() {
    let axes = Matrix3::new(0.0, 1.0, 0.0, 2.0, 0.0, 0.0, 0.0, 0.0, 3.0);
    let mut pair = nifti([3, 2, 2], &[]);
    pair[108..112].fill(0);
    pair[345] = b'i';
    for (name, bytes) in images().into_iter().chain([("pair.hdr".to_owned(), pair)]) {
        for (label, bits) in [
            (None, 0b10_0010_0110),
            (Some("3"), 0b10_0000_0110),
            (Some("7"), 0b10_0000),
            (Some("3,7"), 0b10_0010_0110),
        ] {
            let image =
                read(&name, &bytes, label).unwrap_or_else(|error| panic!("{name}: {error}"));
            assert_eq!((image.size, image.bits), ([3, 2, 2], vec![bits]), "{name}");
            assert!((image.axes - axes).norm() < 1e-6, "{name}: {}", image.axes);
            assert!(
                (image.origin - Vector3::new(10.0, 20.0, 30.0)).norm() < 1e-6,
                "{name}"
            );
        }
    }
}

#[test]
fn slicers_layers_need_labels_of_their_own() {
    assert_refused(
        read("a.seg.nrrd", layered(3), Some("3")),
        "\"bone 0\" and \"bone 1\"",
    );
    assert_eq!(
        read("a.seg.nrrd", layered(3), None).unwrap().bits,
        [0b10_0010_0110]
    );
    // Older versions give no label values, and count the layers.
    let older = String::from_utf8(layered(1))
        .unwrap()
        .replace("LabelValue", "Color");
    assert_eq!(
        read("a.seg.nrrd", older, Some("2")).unwrap().bits,
        [0b10_0000]
    );
}

#[test]
fn grey_values_are_refused_and_many_labels_are_not() {
    let image = |value: fn(usize) -> usize| {
        nifti(
            [20, 20, 20],
            &(0..8000).map(|at| value(at) as u8).collect::<Vec<_>>(),
        )
    };
    assert_refused(read("a.nii", image(|at| at * at % 251), None), "grey-value");
    assert_refused(
        read("a.nii", image(|at| at * at % 251), Some("4")),
        "grey-value",
    );
    assert_refused(
        read("a.nii", image(|at| 50 + at / 4000), None),
        "grey-value",
    );
    assert_refused(
        read(
            "a.nrrd",
            nrrd("float", "text") + "\n" + &"0.4 ".repeat(12),
            None,
        ),
        "grey-value",
    );
    assert!(read("a.nii", image(|at| at / 40), None).is_ok());
}

#[test]
fn faults_are_named() {
    let whole = nifti([3, 2, 2], &VOXELS);
    let changed =
        |at: usize, bytes: &[u8]| [&whole[..at], bytes, &whole[at + bytes.len()..]].concat();
    let mut damaged = gzip(&whole);
    *damaged.iter_mut().nth_back(6).unwrap() ^= 1;
    for (bytes, cause) in [
        (Vec::new(), "empty"),
        (b"<html>".to_vec(), "web page"),
        (b"some text".to_vec(), "not a NIfTI image"),
        (whole[..200].to_vec(), "end of its header"),
        (whole[..360].to_vec(), "end of its voxels"),
        (damaged, "damaged"),
        (nifti([3, 2, 2], &[0; 12]), "every voxel is 0"),
        (nifti([6, 2, 1], &VOXELS), "single slice"),
        (nifti([30_000; 3], &VOXELS), "too large"),
        (changed(344, b"ni1"), "half of a pair"),
        (changed(70, &[128]), "colours"),
        (changed(40, &[4, 0, 3, 0, 2, 0, 2, 0, 5]), "5 volumes"),
        (changed(292, &[0xff; 4]), "origin"),
    ] {
        assert_refused(read("a.nii", bytes, None), cause);
    }
    assert_refused(read("a.nii", &whole, Some("4")), "label 4; there are 3, 7");
    let raw = nrrd("uchar", "raw");
    for (text, cause) in [
        (raw.clone(), "end of its header"),
        (raw.clone() + "\n", "end of its voxels"),
        (nrrd("uchar", "bzip2") + "\n", "bzip2"),
        (nrrd("block", "raw") + "\n", "block"),
        (nrrd("uchar", "text") + "\n1 x", "expected a number"),
        (raw.replace("3 2 2", "3 2") + "\n", "dimension"),
        (raw.replace("(0,0,3)", "none") + "\n", "no direction"),
        (raw.clone() + "data file: gone.raw\n", "gone.raw"),
        (raw.clone() + "data file: LIST\na.raw\n", "a.raw"),
    ] {
        assert_refused(read("a.nhdr", text, None), cause);
    }
}

#[test]
fn an_image_is_measured_by_its_header() {
    let packed = expansion("a.nii.gz", &gzip(&nifti([1000; 3], &[]))).unwrap();
    assert_eq!((packed.voxels, packed.bytes), (1_000_000_000, 0));
    let detached = nrrd("short", "raw") + "data file: a.raw\n";
    assert_eq!(expansion("a.nhdr", detached.as_bytes()).unwrap().bytes, 24);
}

#[test]
fn a_scan_is_named_without_its_extensions() {
    for path in [
        "a/hip.nii",
        "hip.NII.gz",
        "hip.seg.nrrd",
        "hip.nhdr",
        "hip.pcd",
        "hip.mhd",
        "hip.mgz",
        "hip.surf.gii",
    ] {
        assert_eq!(scan_name(path).as_deref(), Some("hip"), "{path}");
    }
    assert_eq!(scan_name("surf/lh.white").as_deref(), Some("lh.white"));
    assert_eq!(
        ["hip.func.gii", "hip.ply.orig"].map(scan_name),
        [None, None]
    );
    assert_eq!(scan_name("hip.seg.ply").as_deref(), Some("hip.seg"));
}
