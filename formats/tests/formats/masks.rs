//! Label images that could be read in more than one way.

use isomush_formats::{Segmentation, canonical_labels};

use crate::assert_refused;
use crate::images::read;
use crate::scan_samples::{VOXELS, layered, nifti};

/// A cube of 24 voxels, by their distance from its middle.
fn ball(value: impl Fn(f32) -> u8) -> Vec<u8> {
    let distance = |at: i32| {
        [at % 24, at / 24 % 24, at / 576]
            .map(|it| (it as f32 - 11.5).powi(2))
            .iter()
            .sum::<f32>()
            .sqrt()
    };
    nifti(
        [24; 3],
        &Vec::from_iter((0..24 * 576).map(|at| value(distance(at)))),
    )
}

fn patched(mut file: Vec<u8>, at: usize, values: &[f32]) -> Vec<u8> {
    let bytes: Vec<u8> = values.iter().flat_map(|it| it.to_le_bytes()).collect();
    file[at..at + bytes.len()].copy_from_slice(&bytes);
    file
}

#[track_caller]
fn assert_warns(image: &Segmentation, words: &str) {
    assert!(
        image.warnings.concat().contains(words),
        "{:?}",
        image.warnings
    );
}

#[test]
fn an_inverted_an_interpolated_and_a_scaled_mask_give_the_plain_one() {
    let plain = read("a.nii", ball(|it| u8::from(it < 8.0)), None).unwrap();
    assert_eq!(plain.warnings, [""; 0]);
    for (file, words) in [
        (ball(|it| u8::from(it >= 8.0)), "inverted"),
        (
            ball(|it| (255.0 * (8.5 - it).clamp(0.0, 1.0)).round() as u8),
            "half its height",
        ),
    ] {
        let image = read("a.nii", file, None).unwrap();
        assert_warns(&image, words);
        assert!(image.bits == plain.bits, "{words}");
    }
    // 76 of 117 is 165.6 of 255.
    let scaled = ball(|it| {
        if it < 8.0 {
            166
        } else {
            255 * u8::from(it < 11.0)
        }
    });
    let scaled = patched(scaled, 112, &[117.0 / 255.0]);
    assert!(read("a.nii", scaled, Some("76")).unwrap().bits == plain.bits);
}

#[test]
fn a_wall_around_an_organ_is_a_label_and_no_interpolation() {
    let walled = read(
        "a.nii",
        ball(|it| if it < 9.0 { 2 } else { u8::from(it < 10.0) }),
        None,
    )
    .unwrap();
    assert_warns(&walled, "the labels 1, 2 are matched as one; --label");
    assert_warns(
        &read("a.nii", nifti([3, 2, 2], &VOXELS), Some("3,4")).unwrap(),
        "no voxel has the label 4",
    );
}

#[test]
fn segments_are_found_by_name_and_frames_are_no_segments() {
    let second = read("a.seg.nrrd", layered(3), Some("Bone 1")).unwrap();
    assert_eq!(
        (second.bits, second.segments),
        (vec![0b10_0000], vec!["bone 1".to_owned()])
    );
    assert_refused(
        read("a.seg.nrrd", layered(3), Some("liver")),
        "there are \"bone 0\", \"bone 1\"",
    );
    assert_refused(
        read("a.nii", nifti([3, 2, 2], &VOXELS), Some("liver")),
        "names no segments",
    );
    let text = String::from_utf8(layered(7)).unwrap();
    assert!(read("a.nrrd", text.replace("list", "vector"), Some("7")).is_ok());
    assert_refused(
        read("a.nrrd", text.replace("Segment", "Frame"), None),
        "a series of 2",
    );
    assert_eq!(canonical_labels("7, 3,3").as_deref(), Ok("3,7"));
}

#[test]
fn placements_that_disagree_are_named_and_a_void_one_gives_way() {
    let spaced = |steps: &[f32]| patched(nifti([3, 2, 2], &VOXELS), 80, steps);
    let warnings = |file: Vec<u8>| read("a.nii", file, Some("3")).unwrap().warnings.concat();
    assert_eq!(warnings(spaced(&[2.0, 1.0, 3.0])), "");
    assert!(warnings(spaced(&[1.0; 3])).contains("the sform and the spacing disagree"));
    let mut with_qform = spaced(&[2.0, 1.0, 3.0]);
    with_qform[252] = 1;
    assert!(warnings(with_qform.clone()).contains("the sform and the qform disagree"));
    let image = read("a.nii", patched(with_qform, 280, &[0.0; 12]), Some("3")).unwrap();
    assert_eq!(
        image.axes.diagonal(),
        nalgebra::Vector3::new(-2.0, -1.0, 3.0)
    );
}
