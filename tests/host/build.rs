// SPDX-License-Identifier: GPL-2.0

//! Generates the `uapi` module from the same headers, and with the same options, as Kbuild.

use std::{env, fs, path::PathBuf, process::Command};

const HEADER: &str = "../../drivers/v4l2/uapi.h";
const OPTIONS: &str = "../../drivers/v4l2/uapi.bindgen";

fn main() {
    println!("cargo::rerun-if-changed={HEADER}");
    println!("cargo::rerun-if-changed={OPTIONS}");
    println!("cargo::rerun-if-env-changed=V4L2_RUST_UAPI");
    let headers = env::var("V4L2_RUST_UAPI").expect("run cargo through scripts/in-root");
    let out = PathBuf::from(env::var("OUT_DIR").expect("cargo sets OUT_DIR"));

    let options = fs::read_to_string(OPTIONS).expect("the options are in the checkout");
    let status = Command::new("bindgen")
        .args(options.lines().filter(|line| !line.starts_with('#')))
        .args([HEADER, "--rust-target=1.82", "-o"])
        .arg(out.join("uapi.rs"))
        .args(["--", "-I", &headers])
        .status()
        .expect("bindgen is in the build root");
    assert!(status.success(), "bindgen failed");
}
