// SPDX-License-Identifier: GPL-2.0

//! The three chips that have this ISP.

use std::str::FromStr;

use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Soc {
    Rk3399,
    Px30,
    Imx8mp,
}

impl Soc {
    /// How many of the ISP's clocks must run. The i.MX8MP's fourth feeds an unused block.
    pub fn isp_clocks(self) -> u32 {
        if self == Soc::Px30 {
            4
        } else {
            3
        }
    }
}

impl FromStr for Soc {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name {
            "rk3399" => Ok(Soc::Rk3399),
            "px30" => Ok(Soc::Px30),
            "imx8mp" => Ok(Soc::Imx8mp),
            _ => Err(format!("no SoC is called '{name}'")),
        }
    }
}
