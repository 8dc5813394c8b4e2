//! Compiles the protos with protox, so that no `protoc` need be installed.

use std::error::Error;
use std::path::PathBuf;
use std::{env, fs};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=cellbid");
    let services =
        ["catalogue", "cell", "island", "leader", "negotiation"].map(|name| format!("cellbid/v1/{name}.proto"));
    let mut compiler = protox::Compiler::new(["."])?;
    compiler.include_imports(true).include_source_info(true).open_files(services)?;

    let descriptors = PathBuf::from(env::var("OUT_DIR")?).join("descriptors.bin");
    fs::write(descriptors, compiler.encode_file_descriptor_set())?;
    // Ordered maps give an order one encoding, and so one digest.
    let builder = tonic_prost_build::configure().btree_map(".");
    builder.codec_path("crate::codec::Counting").compile_fds(compiler.file_descriptor_set())?;
    Ok(())
}
