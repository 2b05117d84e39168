// SPDX-License-Identifier: GPL-2.0

//! The pixel formats that a webcam is limited to, which configfs shows and takes as text.

use crate::formats::FORMATS;
use core::fmt::Write;
use kernel::{
    prelude::*,
    sync::{
        new_mutex,
        Arc,
        Mutex,
        MutexGuard, //
    }, //
};
use v4l2::format::Fourcc;

/// Every format that a webcam can offer.
pub(super) fn all() -> impl Iterator<Item = Fourcc> + Clone {
    let raw = FORMATS.iter().filter(|format| !format.is_multiplanar());
    Iterator::chain(raw.map(|format| format.fourcc), [Fourcc::MJPEG])
}

/// Marks the big-endian variant of a format, as in `v4l2_fourcc_be()`.
const BIG_ENDIAN: u32 = 1 << 31;
const BIG_ENDIAN_SUFFIX: &str = "-BE";

/// The format that has this name, such as `YUYV`, `Y10` or `Y16-BE`.
fn parse(name: &str) -> Option<Fourcc> {
    let (name, flag) = match name.strip_suffix(BIG_ENDIAN_SUFFIX) {
        Some(name) => (name, BIG_ENDIAN),
        None => (name, 0),
    };
    let mut letters = *b"    ";
    letters
        .get_mut(..name.len())?
        .copy_from_slice(name.as_bytes());
    let wanted = Fourcc(Fourcc::new(&letters).0 | flag);
    all().find(|&fourcc| fourcc == wanted)
}

/// A list of formats, which is never empty and has none twice.
#[pin_data]
pub(crate) struct FormatChoice {
    #[pin]
    list: Mutex<KVec<Fourcc>>,
}

impl FormatChoice {
    /// A choice of all formats.
    pub(crate) fn new() -> Result<Arc<Self>> {
        let list = new_mutex!(KVec::new(), "FormatChoice::list");
        let this = Arc::pin_init(pin_init!(Self { list <- list }), GFP_KERNEL)?;
        this.store(b"")?;
        Ok(this)
    }

    pub(super) fn lock(&self) -> MutexGuard<'_, KVec<Fourcc>> {
        self.list.lock()
    }

    /// Chooses the formats that `text` names, in that order, or all of them if it names none. Fails
    /// with `EINVAL`, and changes nothing, if a name is unknown.
    pub(crate) fn store(&self, text: &[u8]) -> Result {
        let text = core::str::from_utf8(text).map_err(|_| EINVAL)?;
        let mut list = KVec::new();
        for name in text.split_ascii_whitespace() {
            let fourcc = parse(name).ok_or(EINVAL)?;
            if !list.contains(&fourcc) {
                list.push(fourcc, GFP_KERNEL)?;
            }
        }
        if list.is_empty() {
            for fourcc in all() {
                list.push(fourcc, GFP_KERNEL)?;
            }
        }
        *self.list.lock() = list;
        Ok(())
    }

    /// Writes the names, with spaces between them.
    pub(crate) fn show(&self, out: &mut dyn Write) -> Result {
        let list = self.list.lock();
        for (index, fourcc) in list.iter().enumerate() {
            if index > 0 {
                out.write_char(' ')?;
            }
            let letters = (fourcc.0 & !BIG_ENDIAN).to_le_bytes();
            for &letter in letters.trim_ascii_end() {
                out.write_char(letter.into())?;
            }
            if fourcc.0 & BIG_ENDIAN != 0 {
                out.write_str(BIG_ENDIAN_SUFFIX)?;
            }
        }
        Ok(())
    }
}
