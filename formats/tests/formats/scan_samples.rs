//! Point clouds and label images in each of their encodings.

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::encodings::gzip;

/// What every sample cloud holds.
pub(crate) const POINTS: [[f64; 3]; 3] = [[1.5, 2.0, -3.0], [1.5, 5.0, 6.25], [1.5, 0.0, 1.125]];

pub(crate) fn clouds() -> Vec<(String, Vec<u8>)> {
    let texts = [
        ("plain.xyz", "1.5 2 -3\n1.5\t5 6.25\n\n1.5 0 1.125"),
        (
            "normals.xyz",
            "# a note\n3\n1.5, 2, -3, 0, 0, 1\n1.5,5,6.25,0,0,1\n1.5,0,1.125,0,0,1\n",
        ),
        (
            "compare.xyz",
            "//X Y Z R G B\n1.5 2 -3 9 9 9\n1.5 5 6.25 9 9 9\n1.5 0 1.125 9 9 9\n",
        ),
        (
            "sheet.xyz",
            "Scan 4\nid;z;y;x (mm)\n1;-3;2;1,5\n2;6,25;5;1,5\n3;1,125;0;1,5\n;;;\n",
        ),
        (
            "spaced.xyz",
            "Point ID\tX\tY\tZ\tA\n1\t1.5\t2\t-3\t0\n2\t1.5\t5\t6.25\t0\n3\t1.5\t0\t1.125\t0\n",
        ),
        (
            "words.xyz",
            "Point ID X Y Z\n1 1.5 2 -3\n2 1.5 5 6.25\n3 1.5 0 1.125\n",
        ),
        (
            "csv2.xyz",
            "x;y;z\n1,500;2,000;-3,000\n1,500;5,000;6,250\n1,500;0;1,125\n",
        ),
        (
            "blocks.pts",
            "2\n1.5 2 -3 -870 1 2 3\n1.5 5 6.25 -870 1 2 3\n1\n1.5 0 1.125 -870 1 2 3\n",
        ),
        ("plain.asc", "1.5 2 -3\n1.5 5 6.25\n1.5 0 1.125\n"),
        ("commas.xyz", "1,5 2 -3\n1,5 5 6,25\n1,5 0 1,125\n"),
        (
            "r.xyz",
            "\"x\" \"y\" \"z\"\n\"1\" 1.5 2 -3\n\"2\" 1.5 5 6.25\n\"3\" 1.5 0 1.125\n",
        ),
        (
            "cloud.obj",
            "v 1.5 2 -3\nvn 0 0 1\nv 1.5 5 6.25\nv 1.5 0 1.125\np 1 2 3\n",
        ),
    ];
    let mut files = texts.map(|(name, text)| (name, text.into())).to_vec();
    let header = |encoding: &str| {
        let fields = "FIELDS _ x y z\nSIZE 1 4 4 8\nTYPE U F F F\nCOUNT 2 1 1 1";
        format!("# .PCD v0.7\nVERSION 0.7\n{fields}\nWIDTH 1\nHEIGHT 3\nDATA {encoding}\n")
            .into_bytes()
    };
    let single = |value: f64| (value as f32).to_le_bytes();
    let record =
        |[x, y, z]: [f64; 3]| [&[0; 2][..], &single(x), &single(y), &z.to_le_bytes()].concat();
    // Six zeros and the first x are spelt out, and the other two x are a copy from four bytes back.
    let packed = [
        &[9, 0, 0, 0, 0, 0, 0][..],
        &single(1.5),
        &[6 << 5, 3, 11],
        POINTS.map(|point| single(point[1])).as_flattened(),
        &[23],
        POINTS.map(|point| point[2].to_le_bytes()).as_flattened(),
    ]
    .concat();
    let sizes = [packed.len() as u32, 54].map(u32::to_le_bytes).concat();
    let rows = b"0 0 1.5 2 -3\n0 0 1.5 5 6.25\n0 0 1.5 0 1.125\n".to_vec();
    files.extend([
        ("ascii.pcd", [header("ascii"), rows].concat()),
        (
            "binary.pcd",
            [header("binary"), POINTS.map(record).concat()].concat(),
        ),
        (
            "packed.pcd",
            [header("binary_compressed"), sizes, packed].concat(),
        ),
    ]);
    files
        .into_iter()
        .map(|(name, bytes)| (name.to_owned(), bytes))
        .collect()
}

/// What every sample image holds: 3 × 2 × 2 voxels, with the steps (0, 2, 0), (1, 0, 0) and
/// (0, 0, 3) from (10, 20, 30) in LPS. Those axes are left-handed.
pub(crate) const VOXELS: [u8; 12] = [0, 3, 3, 0, 0, 7, 0, 0, 0, 3, 0, 0];

/// The same placement as the rows of an sform, which is in RAS.
const SFORM: [f32; 12] = [0., -1., 0., -10., -2., 0., 0., -20., 0., 0., 3., 30.];

/// A little-endian NIfTI-1 of bytes.
pub(crate) fn nifti(size: [i16; 3], voxels: &[u8]) -> Vec<u8> {
    let mut file = [&[0; 352], voxels].concat();
    put(&mut file, 0, [348i32.to_le_bytes()]);
    put(
        &mut file,
        40,
        [3, size[0], size[1], size[2]].map(i16::to_le_bytes),
    );
    put(&mut file, 70, [2, 8].map(i16::to_le_bytes));
    put(&mut file, 108, [352f32.to_le_bytes()]);
    put(&mut file, 254, [1i16.to_le_bytes()]);
    put(&mut file, 280, SFORM.map(f32::to_le_bytes));
    put(&mut file, 344, [*b"n+1\0"]);
    file
}

fn put<const W: usize, const N: usize>(file: &mut [u8], at: usize, words: [[u8; W]; N]) {
    file[at..at + W * N].copy_from_slice(words.as_flattened());
}

/// An NRRD's header, without the empty line that ends it.
pub(crate) fn nrrd(kind: &str, encoding: &str) -> String {
    format!(
        "NRRD0004\n# a note\ntype: {kind}\ndimension: 3\nspace: left-posterior-superior\nsizes: 3 2 2\n\
         space directions: (0,2,0) (1, 0, 0) (0,0,3)\nendian: big\nencoding: {encoding}\n\
         space origin: (10,20,30)\n"
    )
}

/// As Slicer saves overlapping segments: the 3s in one layer, and the 7 as `second` in another.
pub(crate) fn layered(second: u8) -> Vec<u8> {
    let header = nrrd("unsigned char", "raw")
        .replace(
            "dimension: 3",
            "dimension: 4\nkinds: list domain domain domain",
        )
        .replace("sizes: ", "sizes: 2 ")
        .replace("directions: ", "directions: none ");
    let segment = |at, label| {
        format!(
            "Segment{at}_ID:=s{at}\nSegment{at}_Name:=bone {at}\nSegment{at}_LabelValue:={label}\n"
        )
    };
    let voxels = VOXELS.map(|it| if it == 7 { [0, second] } else { [it, 0] });
    let header = header + &segment(0, 3) + &segment(1, second) + "\n";
    [header.as_bytes(), voxels.as_flattened()].concat()
}

/// A MetaImage's header.
fn meta(data_file: &str) -> String {
    format!(
        "ObjectType = Image\nNDims = 3\nTransformMatrix = 0 1 0 1 0 0 0 0 1\nOffset = 10 20 30\n\
         ElementSpacing = 2 1 3\nDimSize = 3 2 2\nElementType = MET_UCHAR\nElementDataFile = {data_file}\n"
    )
}

/// FreeSurfer gives the spacing, the directions and the image's middle, in RAS.
fn mgh() -> Vec<u8> {
    let mut file = [&[0; 284][..], &VOXELS].concat();
    put(&mut file, 0, [1, 3, 2, 2, 1, 0, 0].map(i32::to_be_bytes));
    put(&mut file, 28, [1i16.to_be_bytes()]);
    let reals = [
        2., 1., 3., 0., -1., 0., -1., 0., 0., 0., 0., 1., -11., -23., 33.,
    ];
    put(&mut file, 30, reals.map(f32::to_be_bytes));
    file
}

/// One triangle on [`POINTS`], in the formats of brain imaging.
pub(crate) fn surfaces() -> Vec<(String, Vec<u8>)> {
    let reals = |bytes: fn(f32) -> [u8; 4]| {
        Vec::from_iter(
            POINTS
                .as_flattened()
                .iter()
                .flat_map(|&it| bytes(it as f32)),
        )
    };
    let gifti = |settings: &str, points: &str| {
        let array = |intent, kind, rows| {
            format!(
                "<DataArray Intent=\"NIFTI_INTENT_{intent}\" DataType=\"NIFTI_TYPE_{kind}\" Dim0=\"{rows}\" Dim1=\"3\""
            )
        };
        let (first, second) = (
            array("POINTSET", "FLOAT32", 3),
            array("TRIANGLE", "INT32", 1),
        );
        format!(
            "<?xml version=\"1.0\"?><GIFTI>{first} {settings}><MetaData/><Data>{points}</Data></DataArray>\
             {second} Encoding=\"ASCII\"><Data>0 1 2</Data></DataArray></GIFTI>"
        )
        .into_bytes()
    };
    let numbers = |all: &[i32]| Vec::from_iter(all.iter().flat_map(|it| it.to_be_bytes()));
    let files = [
        (
            "text.gii",
            gifti(
                r#"Encoding="ASCII" ArrayIndexingOrder="ColumnMajorOrder""#,
                "1.5 1.5 1.5 2 5 0 -3 6.25 1.125",
            ),
        ),
        (
            "big.gii",
            gifti(
                r#"Encoding="Base64Binary" Endian="BigEndian""#,
                &BASE64_STANDARD.encode(reals(f32::to_be_bytes)),
            ),
        ),
        (
            "packed.gii",
            gifti(
                r#"Encoding="GZipBase64Binary""#,
                &BASE64_STANDARD.encode(gzip(&reals(f32::to_le_bytes))),
            ),
        ),
        (
            "lh.white",
            [
                &b"\xff\xff\xfecreated\n\n"[..],
                &numbers(&[3, 1]),
                &reals(f32::to_be_bytes),
                &numbers(&[0, 1, 2]),
            ]
            .concat(),
        ),
        (
            "text.white",
            b"#!ascii version of lh.white\n3 1\n1.5 2 -3 0\n1.5 5 6.25 0\n1.5 0 1.125 0\n0 1 2 0\n"
                .to_vec(),
        ),
    ];
    files.map(|(name, bytes)| (name.to_owned(), bytes)).into()
}

pub(crate) fn images() -> Vec<(String, Vec<u8>)> {
    let plain = nifti([3, 2, 2], &VOXELS);
    // A half turn about (1, -1, 0), with the third axis reversed; in micrometres, and halved.
    let mut qform = nifti([3, 2, 2], &VOXELS.map(|it| 2 * it));
    let part = std::f32::consts::FRAC_1_SQRT_2;
    put(&mut qform, 76, [-1.0, 2e3, 1e3, 3e3].map(f32::to_le_bytes));
    put(&mut qform, 112, [0.5f32.to_le_bytes()]);
    put(&mut qform, 123, [[3]]);
    put(&mut qform, 252, [1, 0].map(i16::to_le_bytes));
    put(
        &mut qform,
        256,
        [part, -part, 0.0, -1e4, -2e4, 3e4].map(f32::to_le_bytes),
    );
    let reals = VOXELS.map(|it| f32::from(it).to_be_bytes()).concat();
    let mut second = [&[0; 560][..], &reals].concat();
    put(&mut second, 0, [540i32.to_be_bytes(), *b"n+2\0"]);
    put(&mut second, 12, [16i16.to_be_bytes()]);
    put(&mut second, 16, [4, 3, 2, 2, 1].map(i64::to_be_bytes));
    put(&mut second, 168, [560i64.to_be_bytes()]);
    put(&mut second, 348, [2i32.to_be_bytes()]);
    put(
        &mut second,
        400,
        SFORM.map(|it| f64::from(it).to_be_bytes()),
    );
    let attached = |header: String, data: &[u8]| [header.as_bytes(), b"\n", data].concat();
    let shorts = VOXELS.map(|it| u16::from(it).to_be_bytes()).concat();
    let in_ras = nrrd("int", "text")
        .replace("left-posterior-superior", "RAS")
        .replace("(0,2,0) (1,", "(0,-2,0) (-1,")
        .replace("(10,20", "(-10,-20");
    let centimetres = nrrd("uchar", "raw")
        .replace("(0,2,0) (1, 0, 0) (0,0,3)", "(0,.2,0) (.1,0,0) (0,0,.3)")
        .replace("(10,20,30)", "(1,2,3)")
        + "space units: \"cm\" \"cm\" \"cm\"\n";
    let skipping = nrrd("float", "raw") + "line skip: 1\nbyteskip: -1\n";
    let files = [
        ("local.mha", [meta("LOCAL").as_bytes(), &VOXELS].concat()),
        (
            "packed.mha",
            [
                b"CompressedData = True\n",
                meta("LOCAL").as_bytes(),
                &gzip(&VOXELS),
            ]
            .concat(),
        ),
        ("beside.mhd", meta("voxels.raw").into()),
        ("slices.mhd", meta("slice%02d.raw 1 2 1").into()),
        ("volume.mgz", gzip(&mgh())),
        (
            "hex.nrrd",
            attached(nrrd("uchar", "hex"), b"000303 000007\n000000030000"),
        ),
        (
            "list.nhdr",
            (nrrd("uchar", "raw") + "data file: LIST\nslice01.raw\nslice02.raw\n").into(),
        ),
        (
            "end.nhdr",
            (nrrd("uchar", "gzip") + "byteskip: -1\ndata file: voxels.gz\n").into(),
        ),
        ("centimetres.nrrd", attached(centimetres, &VOXELS)),
        ("packed.nii", gzip(&plain)),
        ("sform.nii", plain),
        ("qform.nii", qform),
        ("second.nii", second),
        ("raw.nrrd", attached(nrrd("uint8_t", "raw"), &VOXELS)),
        (
            "gzip.nrrd",
            attached(nrrd("unsigned short int", "gzip"), &gzip(&shorts)),
        ),
        ("text.nrrd", attached(in_ras, b"0 3 3\n0 0 7\n0 0 0\n3 0 0")),
        (
            "skip.nrrd",
            attached(skipping, &[b"a line\nmore", &reals[..]].concat()),
        ),
        ("layers.seg.nrrd", layered(7)),
        (
            "detached.nhdr",
            (nrrd("uchar", "raw") + "data file: ./voxels.raw\n").into(),
        ),
    ];
    files.map(|(name, bytes)| (name.to_owned(), bytes)).into()
}
