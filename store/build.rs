//! Compiles the schema with protox, so that the build needs no `protoc`.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let file = "schema.proto";
    println!("cargo::rerun-if-changed={file}");
    prost_build::Config::new()
        .bytes([".isomush.stored.Matrix.entries"])
        // An object's name is its checksum, so equal values must give equal bytes.
        .btree_map(["."])
        .compile_fds(protox::compile([file], ["."])?)?;
    Ok(())
}
