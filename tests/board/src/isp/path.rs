// SPDX-License-Identifier: GPL-2.0

//! The main and the self path: crop, resizer and the layout of a frame in memory.

use super::pipeline::{chroma_window, Mode, Picture, Pipeline};
use super::regs::*;
use super::resize::Scale;
use super::Isp;
use crate::geometry::{Plane, Size, Window};
use crate::pixels::resize;
use crate::soc::Soc;

const CHROMA_SWAP: usize = 0x1548;
const ALIGNMENT: usize = 0x155c;

// MI_CONTROL
const RAW_ENABLE: u32 = 3;
const LATCH_ADDRESSES: u32 = 20;
const LATCH_OFFSETS: u32 = 21;

/// The bytes that the memory interface moves at a time.
const WORD: usize = 8;

const MAX_SIZE: Size = Size::new(4416, 3312);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Path {
    Main,
    /// The self path.
    Own,
}

impl Path {
    pub fn name(self) -> &'static str {
        ["main", "self"][self as usize]
    }

    /// Its bit among the memory interface's interrupts.
    pub fn frame_end(self) -> u32 {
        1 << self as u32
    }

    pub(super) fn enables(self) -> u32 {
        [1 | (1 << RAW_ENABLE), 2][self as usize]
    }

    pub(super) fn resizer(self) -> usize {
        [0x0c00, 0x1000][self as usize]
    }

    /// Where the luma address is set, and where its shadow is.
    pub(super) fn luma(self) -> (usize, usize) {
        self.planes()[0]
    }

    /// For Y, Cb and Cr, where address, size and offset are set, and where their shadows are.
    fn planes(self) -> [(usize, usize); 3] {
        match self {
            Path::Main => [(0x1408, 0x1478), (0x141c, 0x1488), (0x142c, 0x1494)],
            Path::Own => [(0x143c, 0x14a0), (0x1450, 0x14b0), (0x1460, 0x14bc)],
        }
    }
}

/// A frame end latches a path's addresses only if it is set to; a forced latch always does.
pub fn latch(r: &mut Registers, paths: &[Path], forced: bool) {
    for &path in paths {
        let both_halves = |bits: u32| (bits << 16) | bits;
        r[MI_CONTROL_SHADOW] &= !both_halves(path.enables());
        r[MI_CONTROL_SHADOW] |= both_halves(r[MI_CONTROL] & path.enables());
        if !forced && !r.bit(MI_CONTROL, 13 + path as u32) {
            continue;
        }
        for (set, shadow) in path.planes() {
            if r.bit(MI_CONTROL, LATCH_ADDRESSES) {
                r.copy(set, shadow, 2);
            }
            if r.bit(MI_CONTROL, LATCH_OFFSETS) {
                r.copy(set + 8, shadow + 8, 1);
            }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Layout {
    Raw8,
    Raw16 { left_aligned: bool },
    Luma,
    Planar,
    SemiPlanar { cr_first: bool },
    Yuyv,
    Rgb565 { full_range: [bool; 2] },
    Xrgb { full_range: [bool; 2] },
}

impl Layout {
    /// Bytes per pixel of the first plane.
    fn depth(self) -> usize {
        match self {
            Layout::Raw8 | Layout::Luma | Layout::Planar | Layout::SemiPlanar { .. } => 1,
            Layout::Raw16 { .. } | Layout::Yuyv | Layout::Rgb565 { .. } => 2,
            Layout::Xrgb { .. } => 4,
        }
    }
}

/// All the settings that decide a path's bytes.
#[derive(Clone, PartialEq)]
pub struct Format {
    crop: Window,
    size: Size,
    chroma: Size,
    layout: Layout,
    swap_bytes: bool,
}

/// Where a plane goes.
pub struct Target {
    pub address: u64,
    /// Bytes from one row to the next.
    pub stride: usize,
    /// The plane is a ring of this many bytes: what does not fit lands at its start.
    pub ring: usize,
}

pub struct Output {
    pub format: Format,
    pub targets: Vec<Target>,
}

impl Isp {
    /// Whether the path has registers for its picture's size and stride, and where:
    /// stride first, then width and height.
    fn picture_registers(&self, path: Path) -> Option<(usize, usize)> {
        match path {
            Path::Own => Some((0x144c, 0x1514)),
            Path::Main => (self.soc == Soc::Imx8mp).then_some((0x1550, 0x1564)),
        }
    }

    /// Also returns whether the chroma has half the lines, if a register says.
    fn layout(&self, path: Path) -> Result<(Layout, Option<bool>), String> {
        let r = &self.regs;
        let is_raw = path == Path::Main && r.bit(MI_CONTROL_SHADOW, RAW_ENABLE);
        let write_format = r.field(MI_CONTROL, 22 + 2 * path as u32, 2);
        let output = match path {
            Path::Own => Some(r.field(MI_CONTROL, 28, 3)),
            Path::Main => (self.soc == Soc::Imx8mp).then(|| r.field(MI_INIT, 5, 4)),
        };
        let full_range = [r.bit(MI_CONTROL, 8), r.bit(MI_CONTROL, 9)];
        let layout = match (is_raw, write_format, output) {
            (true, 0, None | Some(5)) => Layout::Raw8,
            (true, 2, None | Some(4 | 7)) => Layout::Raw16 {
                left_aligned: self.soc == Soc::Imx8mp && !r.bit(ALIGNMENT, 0),
            },
            (false, 0, Some(0)) => Layout::Luma,
            (false, 0, None | Some(1 | 2)) => Layout::Planar,
            (false, 1, None | Some(1 | 2)) => Layout::SemiPlanar {
                cr_first: r.bit(CHROMA_SWAP, path as u32),
            },
            (false, 2, None | Some(2)) => Layout::Yuyv,
            (false, 0, Some(4)) if path == Path::Own => Layout::Rgb565 { full_range },
            (false, 0, Some(6)) if path == Path::Own => Layout::Xrgb { full_range },
            _ => {
                return Err(format!(
                    "write format {write_format} does not suit output {output:?}"
                ));
            }
        };
        let halved = match layout {
            Layout::Planar | Layout::SemiPlanar { .. } => output.map(|output| output == 1),
            Layout::Luma => None,
            _ => Some(false),
        };
        Ok((layout, halved))
    }

    fn check_route(&self, path: Path) -> Result<(), String> {
        let r = &self.regs;
        if path == Path::Own && self.soc == Soc::Imx8mp {
            return Err("this chip has no such path".into());
        }
        if !r.bit(DATA_PATH, 2 + path as u32) || path == Path::Main && r.field(DATA_PATH, 0, 2) != 1
        {
            return Err("the ISP's output is not routed to it".into());
        }
        if r[MI_CONTROL_SHADOW] & (path.enables() << 16) == 0 {
            return Err("its input is enabled and its output is not, which stalls the ISP".into());
        }
        if !r.bit(BLOCK_CLOCKS, 6) || !r.bit(BLOCK_CLOCKS, 3 + path as u32) {
            return Err("the clock of its resizer or of the memory interface is gated".into());
        }
        Ok(())
    }

    fn format(&self, path: Path, pipeline: &Pipeline) -> Result<Format, String> {
        let r = &self.regs;
        let input = pipeline.window.size;
        let crop = match self.crop(path) {
            None => Window::whole(input),
            _ if self.soc == Soc::Imx8mp => return Err("this chip cannot crop here".into()),
            Some(window) => window,
        };
        if !crop.fits(input) || crop.size.width < 2 {
            return Err(format!(
                "its crop {crop} is not inside the ISP's output, {input}"
            ));
        }
        let (layout, halved) = self.layout(path)?;
        let is_raw = matches!(layout, Layout::Raw8 | Layout::Raw16 { .. });
        let [luma, cb, cr] = Scale::from_registers(r, path.resizer());
        if is_raw != (pipeline.mode == Mode::Raw) || is_raw && luma != [Scale::Off; 2] {
            return Err("only raw data can be written raw, and it cannot be resized".into());
        }

        let enlarges = |scale: &Scale| matches!(scale, Scale::Up(_));
        if [luma, cb, cr].iter().flatten().any(enlarges) && !self.has_weights(path) {
            return Err("its resizer enlarges with an empty table of weights".into());
        }

        let (widths, heights) = (
            luma[0].outputs(crop.size.width),
            luma[1].outputs(crop.size.height),
        );
        let resized = Size::new(*widths.end(), *heights.end());
        let mut sizes = (widths.take_while(|&w| w <= MAX_SIZE.width)).flat_map(|w| {
            heights
                .clone()
                .take_while(|&h| h <= MAX_SIZE.height)
                .map(move |h| Size::new(w, h))
        });
        let size = match self.picture_registers(path) {
            Some((_, at)) => {
                let set = Size::new(r[at] as usize, r[at + 4] as usize);
                let found = sizes.find(|&size| size == set);
                found.ok_or(format!(
                    "the resizer gives {resized}, and the picture is set to {set}"
                ))?
            }
            None => {
                let bytes = r[path.planes()[0].1 + 4] as usize;
                let found =
                    sizes.find(|size| (size.area() * layout.depth()).abs_diff(bytes) < WORD);
                found.ok_or(format!(
                    "the resizer gives {resized}, which is not {bytes} bytes"
                ))?
            }
        };

        if size.width % 2 != 0 && !is_raw && !matches!(layout, Layout::Xrgb { .. }) {
            return Err(format!("{size} has an odd width, and pixels go in pairs"));
        }

        let chroma_input = chroma_window(crop).size;
        let suits = |chroma: &Size| {
            is_raw
                || cb == cr
                    && cb[0].outputs(chroma_input.width).contains(&chroma.width)
                    && cb[1].outputs(chroma_input.height).contains(&chroma.height)
        };
        let choices = [false, true]
            .into_iter()
            .filter(|&choice| halved.is_none_or(|h| h == choice));
        let mut chromas =
            choices.map(|halved| Size::new(size.width / 2, size.height >> u32::from(halved)));
        let chroma = chromas.find(|chroma| chroma.area() > 0 && suits(chroma));
        Ok(Format {
            crop,
            size,
            chroma: chroma.ok_or(format!("the chroma's scale does not suit a luma of {size}"))?,
            layout,
            // The i.MX8MP writes 16-bit raw samples with their high byte first.
            swap_bytes: self.soc == Soc::Imx8mp
                && r.bit(ALIGNMENT, 1) != matches!(layout, Layout::Raw16 { .. }),
        })
    }

    /// What the settings in force write on `path`, and where.
    pub fn output(&self, path: Path, pipeline: &Pipeline) -> Result<Output, String> {
        let r = &self.regs;
        self.check_route(path)?;
        let format = self.format(path, pipeline)?;
        let Format {
            size,
            chroma,
            layout,
            ..
        } = format;
        let pixels = self
            .picture_registers(path)
            .map_or(size.width, |(at, _)| r[at] as usize);
        if pixels < size.width {
            return Err(format!(
                "its stride of {pixels} pixels is less than the width of {size}"
            ));
        }
        if self
            .picture_registers(path)
            .is_some_and(|(_, at)| r[at + 8] as usize != pixels * size.height)
        {
            return Err("its picture size is not stride times height".into());
        }
        let mut extents = vec![(pixels * layout.depth(), size.height)];
        match layout {
            Layout::Planar => extents.extend([(pixels.div_ceil(2), chroma.height); 2]),
            Layout::SemiPlanar { .. } => extents.push((pixels.next_multiple_of(2), chroma.height)),
            _ => {}
        }
        // The i.MX8MP reaches 34 bits by leaving out the low two.
        let shift = if self.soc == Soc::Imx8mp { 2 } else { 0 };
        let mut targets = Vec::new();
        for (plane, ((stride, rows), (_, at))) in extents.into_iter().zip(path.planes()).enumerate()
        {
            let (room, offset) = (r[at + 4] as usize, r[at + 8] as usize);
            // Lines without padding follow each other to the byte. A padded one starts a new
            // word, and the distance to it has 15 bits.
            let stride = match pixels == size.width {
                true => stride,
                false => stride % (1 << 15) / WORD * WORD,
            };
            // A size of zero does not stop a chroma plane from being written.
            let ring = if plane > 0 && room == 0 {
                usize::MAX
            } else {
                room
            };
            if (offset + stride * rows) / WORD > ring / WORD {
                return Err(format!(
                    "plane {plane} has {rows} rows of {stride} bytes in {room}"
                ));
            }
            let address = (u64::from(r[at]) << shift) + offset as u64;
            targets.push(Target {
                address,
                stride,
                ring,
            });
        }
        Ok(Output { format, targets })
    }
}

/// The self path's fixed BT.601 conversion.
fn to_rgb([y, cb, cr]: [u8; 3], full_range: [bool; 2]) -> [u8; 3] {
    let y = if full_range[0] {
        i32::from(y) * 1024
    } else {
        (i32::from(y) - 16) * 1192
    };
    let k = if full_range[1] {
        [1436, 352, 731, 1815]
    } else {
        [1634, 401, 832, 2066]
    };
    let (u, v) = (i32::from(cb) - 128, i32::from(cr) - 128);
    let rgb = [y + k[0] * v, y - k[1] * u - k[2] * v, y + k[3] * u];
    rgb.map(|value| ((value + 512) >> 10).clamp(0, 255) as u8)
}

/// A plane of `N` bytes for each pixel.
fn bytes<const N: usize>(size: Size, pixel: impl Fn(usize, usize) -> [u8; N]) -> Plane<u8> {
    let mut plane = Plane::new(Size::new(size.width * N, size.height));
    for y in 0..size.height {
        for (x, out) in plane.row_mut(y).chunks_exact_mut(N).enumerate() {
            out.copy_from_slice(&pixel(x, y));
        }
    }
    plane
}

impl Format {
    /// Whether the crop leaves out the last line of an input of this size.
    pub fn ends_above_bottom(&self, input: Size) -> bool {
        self.crop.top + self.crop.size.height < input.height
    }

    /// The rows of bytes of each plane.
    pub fn render(&self, picture: &Picture) -> Vec<Plane<u8>> {
        let mut planes = match picture {
            Picture::Raw(samples, bits) => vec![self.raw(&samples.cropped(self.crop), *bits)],
            Picture::Yuv([y, cb, cr]) => {
                let chroma = |plane| resize(plane, chroma_window(self.crop), self.chroma);
                self.yuv(resize(y, self.crop, self.size), chroma(cb), chroma(cr))
            }
        };
        if self.swap_bytes {
            let pairs = planes
                .iter_mut()
                .flat_map(|plane| plane.data.chunks_exact_mut(2));
            pairs.for_each(|pair| pair.swap(0, 1));
        }
        planes
    }

    fn raw(&self, samples: &Plane<u16>, bits: u32) -> Plane<u8> {
        match self.layout {
            Layout::Raw16 { left_aligned } => {
                let shift = if left_aligned { 16 - bits } else { 0 };
                bytes(self.size, |x, y| (samples.row(y)[x] << shift).to_le_bytes())
            }
            _ => bytes(self.size, |x, y| [(samples.row(y)[x] >> (bits - 8)) as u8]),
        }
    }

    fn yuv(&self, luma: Plane<u8>, cb: Plane<u8>, cr: Plane<u8>) -> Vec<Plane<u8>> {
        let pixel = |x: usize, y: usize| {
            let column = (x / 2).min(self.chroma.width - 1);
            [luma.row(y)[x], cb.row(y)[column], cr.row(y)[column]]
        };
        match self.layout {
            Layout::Planar => vec![luma, cb, cr],
            Layout::SemiPlanar { cr_first } => {
                let (first, second) = if cr_first { (cr, cb) } else { (cb, cr) };
                vec![
                    luma,
                    bytes(self.chroma, |x, y| [first.row(y)[x], second.row(y)[x]]),
                ]
            }
            Layout::Yuyv => vec![bytes(self.size, |x, y| {
                let pixel = pixel(x, y);
                [pixel[0], pixel[1 + x % 2]]
            })],
            Layout::Rgb565 { full_range } => vec![bytes(self.size, |x, y| {
                let [r, g, b] = to_rgb(pixel(x, y), full_range).map(u16::from);
                (((r >> 3) << 11) | ((g >> 2) << 5) | (b >> 3)).to_le_bytes()
            })],
            Layout::Xrgb { full_range } => vec![bytes(self.size, |x, y| {
                let [r, g, b] = to_rgb(pixel(x, y), full_range);
                [b, g, r, 0]
            })],
            Layout::Luma | Layout::Raw8 | Layout::Raw16 { .. } => vec![luma],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SIZE: Size = Size::new(4, 2);

    /// Sends BT.601 red down the self path, which has a stride of 16 pixels.
    fn self_path(
        mi_control: u32,
        changes: &[(usize, u32)],
    ) -> Result<(Output, Vec<Plane<u8>>), String> {
        let mut isp = Isp::new(Soc::Rk3399);
        for window in [OUTPUT_WINDOW_SHADOW, STABILISER_WINDOW_SHADOW] {
            (isp.regs[window + 8], isp.regs[window + 12]) = (4, 2);
        }
        let settings = [
            (CONTROL, 3 << 1),
            (DATA_PATH, 8),
            (MI_CONTROL, mi_control),
            (0x144c, 16),
            (MI_CONTROL_SHADOW, 0x2_0002),
            (0x1514, 4),
            (0x1518, 2),
            (0x151c, 32),
            (0x14a4, 128),
        ];
        settings
            .iter()
            .chain(changes)
            .for_each(|&(offset, value)| isp.regs[offset] = value);
        let output = isp.output(Path::Own, &isp.pipeline(SIZE)?)?;
        let plane = |width, value| Plane::from_fn(Size::new(width, 2), |_, _| value);
        let planes =
            output
                .format
                .render(&Picture::Yuv([plane(4, 81), plane(2, 90), plane(2, 240)]));
        Ok((output, planes))
    }

    #[test]
    fn each_layout_has_its_bytes_and_strides() {
        let cases: [(u32, u32, &[usize], &[u8]); 6] = [
            (0x20, 0, &[16, 8, 8], &[240, 240]),
            (0x21, 0, &[16, 16], &[90, 240, 90, 240]),
            (0x21, 2, &[16, 16], &[240, 90, 240, 90]),
            (0x22, 0, &[32], &[81, 90, 81, 240]),
            (0x40, 0, &[32], &[0x00, 0xf8]),
            (0x60, 0, &[64], &[0, 0, 254, 0]),
        ];
        for (format, swap, strides, last_plane) in cases {
            let (output, planes) = self_path(format << 24, &[(CHROMA_SWAP, swap)]).unwrap();
            assert!(output
                .targets
                .iter()
                .map(|target| &target.stride)
                .eq(strides));
            assert!(
                planes.last().unwrap().data.starts_with(last_plane),
                "{format:#x}"
            );
        }
    }

    #[test]
    fn a_padded_stride_loses_its_low_three_bits() {
        let strides = |pixels| {
            let changes = [(0x144c, pixels), (0x151c, 2 * pixels)];
            let (output, _) = self_path(0x20 << 24, &changes).unwrap();
            Vec::from_iter(output.targets.iter().map(|target| target.stride))
        };
        assert_eq!(strides(4), [4, 2, 2]);
        assert_eq!(strides(26), [24, 8, 8]);
    }

    #[test]
    fn sizes_that_disagree_are_refused() {
        for change in [
            (0x1514, 2),
            (0x144c, 2),
            (0x151c, 8),
            (0x14a4, 11),
            (0x14b4, 8),
            (MI_CONTROL_SHADOW, 2),
            (DATA_PATH, 0),
        ] {
            assert!(self_path(0x20 << 24, &[change]).is_err(), "{change:x?}");
        }
        assert!(
            self_path(0x11 << 24, &[]).is_err(),
            "4:2:0 needs the resizer"
        );
    }
}
