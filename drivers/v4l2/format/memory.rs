// SPDX-License-Identifier: GPL-2.0

//! Formats in memory, and the sizes of their lines and planes.

use super::Colour;
use crate::geometry::Size;
use core::num::{
    NonZeroU32,
    NonZeroU8, //
};

/// `u32::div_ceil` for a divisor that cannot be zero, and so without a branch that panics.
#[inline(always)]
fn div_ceil(value: u32, divisor: NonZeroU32) -> u32 {
    (value / divisor).wrapping_add(u32::from(value % divisor != 0))
}

/// A `V4L2_PIX_FMT_*` or `V4L2_META_FMT_*` value. Any number may come from user space.
///
/// # Examples
///
/// ```
/// use v4l2::format::Fourcc;
///
/// assert_eq!(Fourcc::new(b"YUYV"), Fourcc::YUYV);
/// // A metadata format has no constant here, and no layout.
/// assert_eq!(Fourcc::new(b"RK1S").layout(), None);
/// ```
#[repr(transparent)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Fourcc(pub u32);

impl Fourcc {
    /// `V4L2_PIX_FMT_MJPEG`: a JPEG picture in each buffer. See [`PixFormat::compressed`].
    pub const MJPEG: Self = Self::new(b"MJPG");

    /// The format with this four-character name.
    #[inline]
    pub const fn new(name: &[u8; 4]) -> Self {
        Self(u32::from_le_bytes(*name))
    }
}

/// How a pixel format lies in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    /// In the first plane, `group_pixels` pixels take `group_bytes` bytes.
    group_pixels: NonZeroU8,
    group_bytes: NonZeroU8,
    /// The number of component planes: 1 if packed, 2 if semi-planar, 3 if planar.
    components: u8,
    /// The columns and the lines of luma for each one in a chroma plane.
    chroma_columns: NonZeroU8,
    chroma_lines: NonZeroU8,
    /// Each component plane is a separate plane of the buffer, as in `V4L2_PIX_FMT_NV12M`.
    split: bool,
}

// The constructors are only evaluated at compile time, where `unwrap` refuses a zero.
impl Layout {
    const fn packed(bytes: u8) -> Self {
        Self {
            group_pixels: NonZeroU8::MIN,
            group_bytes: NonZeroU8::new(bytes).unwrap(),
            components: 1,
            chroma_columns: NonZeroU8::MIN,
            chroma_lines: NonZeroU8::MIN,
            split: false,
        }
    }

    /// Samples that do not fill whole bytes, packed as on a CSI-2 bus.
    const fn grouped(pixels: u8, bytes: u8) -> Self {
        Self {
            group_pixels: NonZeroU8::new(pixels).unwrap(),
            ..Self::packed(bytes)
        }
    }

    const fn semi_planar(chroma_lines: u8) -> Self {
        Self {
            components: 2,
            chroma_columns: NonZeroU8::new(2).unwrap(),
            chroma_lines: NonZeroU8::new(chroma_lines).unwrap(),
            ..Self::packed(1)
        }
    }

    const fn planar(chroma_lines: u8) -> Self {
        Self {
            components: 3,
            ..Self::semi_planar(chroma_lines)
        }
    }

    /// For chroma planes that do not have half the columns.
    const fn chroma_columns(mut self, columns: u8) -> Self {
        self.chroma_columns = NonZeroU8::new(columns).unwrap();
        self
    }

    /// For planes with two bytes in each sample.
    const fn of_words(mut self) -> Self {
        self.group_bytes = NonZeroU8::new(2).unwrap();
        self
    }

    /// Makes each component plane a separate plane of the buffer.
    const fn split(mut self) -> Self {
        self.split = true;
        self
    }

    /// Whether a buffer has several planes, which only the multi-planar API can describe.
    #[inline]
    pub fn is_multiplanar(self) -> bool {
        self.split
    }

    /// The columns and the lines of luma for each one in a chroma plane. Both are 1 if the format
    /// has a single component plane, as `YUYV` has.
    ///
    /// # Examples
    ///
    /// ```
    /// use v4l2::{
    ///     format::{Fourcc, Layout},
    ///     geometry::Size,
    /// };
    ///
    /// let subsampling = Fourcc::NV16.layout().map(Layout::chroma_subsampling);
    /// assert_eq!(subsampling, Some(Size::new(2, 1)));
    /// ```
    #[inline]
    pub fn chroma_subsampling(self) -> Size {
        Size::new(
            self.chroma_columns.get().into(),
            self.chroma_lines.get().into(),
        )
    }

    /// The bytes of luma in a line for each sample in a line of chroma.
    #[inline]
    fn chroma_step(self) -> NonZeroU32 {
        self.chroma_columns.saturating_mul(self.group_bytes).into()
    }

    /// The pixels and the bytes of a group.
    #[inline(always)]
    fn group(self) -> (NonZeroU32, NonZeroU32) {
        (self.group_pixels.into(), self.group_bytes.into())
    }

    /// The pixels that fit in `stride` bytes of the first plane.
    pub fn pixels_in(self, stride: u32) -> u32 {
        let (pixels, bytes) = self.group();
        (stride / bytes).saturating_mul(pixels.get())
    }
}

macro_rules! pixel_formats {
    ($($name:ident = $fourcc:literal, $layout:expr;)*) => {
        impl Fourcc {
            $(
                #[doc = concat!("`V4L2_PIX_FMT_", stringify!($name), "`.")]
                pub const $name: Self = Self::new($fourcc);
            )*

            /// How the format lies in memory, if it is a known pixel format.
            pub fn layout(self) -> Option<Layout> {
                const LAYOUTS: &[(Fourcc, Layout)] = &[$((Fourcc::$name, $layout)),*];
                LAYOUTS.iter().find(|row| row.0 == self).map(|row| row.1)
            }
        }
    };
}

pixel_formats! {
    GREY = b"GREY", Layout::packed(1);
    Y10 = b"Y10 ", Layout::packed(2);
    Y12 = b"Y12 ", Layout::packed(2);
    Y14 = b"Y14 ", Layout::packed(2);
    Y16 = b"Y16 ", Layout::packed(2);
    Y16_BE = b"Y16\xa0", Layout::packed(2);

    RGB565 = b"RGBP", Layout::packed(2);
    RGB565X = b"RGBR", Layout::packed(2);
    RGB555 = b"RGBO", Layout::packed(2);
    XRGB555 = b"XR15", Layout::packed(2);
    RGB555X = b"RGBQ", Layout::packed(2);
    RGB24 = b"RGB3", Layout::packed(3);
    BGR24 = b"BGR3", Layout::packed(3);
    XBGR32 = b"XR24", Layout::packed(4);
    ABGR32 = b"AR24", Layout::packed(4);
    ARGB32 = b"BA24", Layout::packed(4);
    XRGB32 = b"BX24", Layout::packed(4);
    RGBX32 = b"XB24", Layout::packed(4);
    RGBA32 = b"AB24", Layout::packed(4);
    BGRX32 = b"RX24", Layout::packed(4);
    BGRA32 = b"RA24", Layout::packed(4);
    RGB32 = b"RGB4", Layout::packed(4);
    BGR32 = b"BGR4", Layout::packed(4);
    ARGB2101010 = b"AR30", Layout::packed(4);

    YUYV = b"YUYV", Layout::packed(2);
    YVYU = b"YVYU", Layout::packed(2);
    UYVY = b"UYVY", Layout::packed(2);
    VYUY = b"VYUY", Layout::packed(2);
    NV12 = b"NV12", Layout::semi_planar(2);
    NV21 = b"NV21", Layout::semi_planar(2);
    NV16 = b"NV16", Layout::semi_planar(1);
    NV61 = b"NV61", Layout::semi_planar(1);
    NV24 = b"NV24", Layout::semi_planar(1).chroma_columns(1);
    P010 = b"P010", Layout::semi_planar(2).of_words();
    NV12M = b"NM12", Layout::semi_planar(2).split();
    NV21M = b"NM21", Layout::semi_planar(2).split();
    NV16M = b"NM16", Layout::semi_planar(1).split();
    NV61M = b"NM61", Layout::semi_planar(1).split();
    YUV420 = b"YU12", Layout::planar(2);
    YVU420 = b"YV12", Layout::planar(2);
    YUV422P = b"422P", Layout::planar(1);
    YUV411P = b"411P", Layout::planar(1).chroma_columns(4);
    YUV410 = b"YUV9", Layout::planar(4).chroma_columns(4);
    YVU410 = b"YVU9", Layout::planar(4).chroma_columns(4);
    YUV420M = b"YM12", Layout::planar(2).split();
    YVU422M = b"YM61", Layout::planar(1).split();

    SRGGB8 = b"RGGB", Layout::packed(1);
    SGRBG8 = b"GRBG", Layout::packed(1);
    SGBRG8 = b"GBRG", Layout::packed(1);
    SBGGR8 = b"BA81", Layout::packed(1);
    SRGGB10 = b"RG10", Layout::packed(2);
    SGRBG10 = b"BA10", Layout::packed(2);
    SGBRG10 = b"GB10", Layout::packed(2);
    SBGGR10 = b"BG10", Layout::packed(2);
    SRGGB12 = b"RG12", Layout::packed(2);
    SGRBG12 = b"BA12", Layout::packed(2);
    SGBRG12 = b"GB12", Layout::packed(2);
    SBGGR12 = b"BG12", Layout::packed(2);
    SRGGB14 = b"RG14", Layout::packed(2);
    SGRBG14 = b"GR14", Layout::packed(2);
    SGBRG14 = b"GB14", Layout::packed(2);
    SBGGR14 = b"BG14", Layout::packed(2);
    SRGGB16 = b"RG16", Layout::packed(2);
    SGRBG16 = b"GR16", Layout::packed(2);
    SGBRG16 = b"GB16", Layout::packed(2);
    SBGGR16 = b"BYR2", Layout::packed(2);
    SRGGB10P = b"pRAA", Layout::grouped(4, 5);
    SGRBG10P = b"pgAA", Layout::grouped(4, 5);
    SGBRG10P = b"pGAA", Layout::grouped(4, 5);
    SBGGR10P = b"pBAA", Layout::grouped(4, 5);
    SRGGB12P = b"pRCC", Layout::grouped(2, 3);
    SGRBG12P = b"pgCC", Layout::grouped(2, 3);
    SGBRG12P = b"pGCC", Layout::grouped(2, 3);
    SBGGR12P = b"pBCC", Layout::grouped(2, 3);
    SRGGB14P = b"pREE", Layout::grouped(4, 7);
    SGRBG14P = b"pgEE", Layout::grouped(4, 7);
    SGBRG14P = b"pGEE", Layout::grouped(4, 7);
    SBGGR14P = b"pBEE", Layout::grouped(4, 7);
    SRGGB10ALAW8 = b"aRA8", Layout::packed(1);
    SGRBG10ALAW8 = b"agA8", Layout::packed(1);
    SGBRG10ALAW8 = b"aGA8", Layout::packed(1);
    SBGGR10ALAW8 = b"aBA8", Layout::packed(1);
    SRGGB10DPCM8 = b"bRA8", Layout::packed(1);
    SGRBG10DPCM8 = b"BD10", Layout::packed(1);
    SGBRG10DPCM8 = b"bGA8", Layout::packed(1);
    SBGGR10DPCM8 = b"bBA8", Layout::packed(1);
}

/// The stride and the size of a plane.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Plane {
    /// Bytes from one line to the next (`bytesperline`).
    pub stride: u32,
    /// Bytes in all (`sizeimage`).
    pub size: u32,
}

/// The format of a video node's buffers.
///
/// A *component plane* holds luma, chroma or packed pixels. A *buffer plane* is what V4L2's
/// multi-planar API calls a plane. `NV12` has two component planes in one buffer plane, and `NV12M`
/// has a buffer plane for each.
///
/// # Examples
///
/// ```
/// use v4l2::{
///     format::{Fourcc, PixFormat},
///     geometry::Size,
/// };
///
/// let format = PixFormat::image(Fourcc::NV12, Size::new(640, 480), 0).unwrap_or_default();
/// assert_eq!((format.components().len(), format.planes().len()), (2, 1));
/// // The chroma follows the luma in buffer plane 0.
/// assert_eq!(format.locate(1), (0, 640 * 480));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PixFormat {
    /// The colour space, transfer function, Y'CbCr encoding and quantisation.
    pub colour: Colour,
    fourcc: Fourcc,
    size: Size,
    components: [Plane; Self::MAX_PLANES],
    component_count: u8,
    split: bool,
}

impl PixFormat {
    /// The most planes that a format has.
    pub const MAX_PLANES: usize = 3;

    /// The longest line, in pixels, that padding may make.
    const MAX_LINE: u32 = 65536;

    /// An image with lines at least `stride` bytes apart; 0 asks for no padding.
    ///
    /// Lines are padded by whole pixels, for hardware that counts its stride in them.
    /// `None` if the format is unknown, or the image would take 4 GiB or more.
    pub fn image(fourcc: Fourcc, size: Size, stride: u32) -> Option<Self> {
        let (_, bytes) = fourcc.layout()?.group();
        let stride = div_ceil(stride, bytes).saturating_mul(bytes.get());
        Self::with_strides(fourcc, size, &[stride])
    }

    /// An image whose lines are padded to the byte, with a stride for each buffer plane.
    ///
    /// A luma stride that is missing or too short is replaced by the shortest possible, and a
    /// chroma stride by the one that the luma stride implies. If luma and chroma share a buffer
    /// plane, the luma stride is rounded up to whole chroma samples, which for most formats is to
    /// an even number. `None` as for [`PixFormat::image`].
    pub fn with_strides(fourcc: Fourcc, size: Size, strides: &[u32]) -> Option<Self> {
        Self::lay_out(fourcc, size, strides, true)
    }

    /// Like [`PixFormat::with_strides`], but the luma stride is not rounded, and the chroma stride
    /// is. Programs that pack an image of odd width without padding lay it out like this.
    ///
    /// # Examples
    ///
    /// ```
    /// use v4l2::{
    ///     format::{Fourcc, PixFormat},
    ///     geometry::Size,
    /// };
    ///
    /// let image = PixFormat::unaligned(Fourcc::YUV420, Size::new(9, 4), 0).unwrap_or_default();
    /// assert!(image.components().iter().map(|plane| plane.stride).eq([9, 5, 5]));
    /// ```
    pub fn unaligned(fourcc: Fourcc, size: Size, stride: u32) -> Option<Self> {
        Self::lay_out(fourcc, size, &[stride], false)
    }

    /// The same image with `lines` unused lines at the end of its first component plane. `None` if
    /// it would take 4 GiB or more.
    ///
    /// # Examples
    ///
    /// ```
    /// use v4l2::{
    ///     format::{Fourcc, PixFormat},
    ///     geometry::Size,
    /// };
    ///
    /// let image = PixFormat::image(Fourcc::NV12, Size::new(8, 5), 0).unwrap_or_default();
    /// assert_eq!(image.with_spare_lines(1).map(|image| image.locate(1)), Some((0, 8 * 6)));
    /// ```
    pub fn with_spare_lines(mut self, lines: u32) -> Option<Self> {
        let spare = self.components[0].stride.checked_mul(lines)?;
        let mut sizes = self.components().iter().map(|plane| plane.size);
        sizes.try_fold(spare, u32::checked_add)?;
        self.components[0].size += spare;
        Some(self)
    }

    fn lay_out(fourcc: Fourcc, size: Size, strides: &[u32], aligns: bool) -> Option<Self> {
        let layout = fourcc.layout()?;
        let (pixels, bytes) = layout.group();
        let longest = Self::MAX_LINE / pixels * bytes.get();
        let wanted = |index: usize| strides.get(index).map_or(0, |&stride| stride.min(longest));
        let plane = |stride: u32, lines: u32| {
            let size = stride.checked_mul(lines)?;
            Some(Plane { stride, size })
        };

        let shortest = div_ceil(size.width, pixels).checked_mul(bytes.get())?;
        let mut luma = wanted(0).max(shortest);
        // If the component planes share a buffer plane, user space derives the chroma stride by
        // dividing the luma stride, which is exact only for whole chroma samples.
        let step = layout.chroma_step();
        if aligns && layout.components > 1 && !layout.split {
            luma = div_ceil(luma, step).checked_mul(step.get())?;
        }
        let mut components = [Plane::default(); Self::MAX_PLANES];
        components[0] = plane(luma, size.height)?;

        let interleaved = if layout.components == 2 { 2 } else { 1 };
        let chroma_stride = |luma: u32| div_ceil(luma, step).checked_mul(interleaved * bytes.get());
        let mut total = components[0].size;
        let planes = components.iter_mut().take(layout.components.into());
        for (index, chroma) in planes.enumerate().skip(1) {
            let stride = match wanted(index) {
                own if layout.split && own >= chroma_stride(shortest)? => own,
                _ => chroma_stride(luma)?,
            };
            let lines = div_ceil(size.height, layout.chroma_lines.into());
            *chroma = plane(stride, lines)?;
            total = total.checked_add(chroma.size)?;
        }
        Some(Self {
            colour: Colour::default(),
            fourcc,
            size,
            components,
            component_count: layout.components,
            split: layout.split,
        })
    }

    /// Metadata, in buffers of `size` bytes.
    pub fn metadata(fourcc: Fourcc, size: u32) -> Self {
        let mut format = Self {
            fourcc,
            component_count: 1,
            ..Self::default()
        };
        format.components[0].size = size;
        format
    }

    /// A compressed image of `size`, whose frames have at most `bytes` bytes. It has one plane,
    /// with a stride of zero.
    pub fn compressed(fourcc: Fourcc, size: Size, bytes: u32) -> Self {
        Self {
            size,
            ..Self::metadata(fourcc, bytes)
        }
    }

    /// Whether the format was made by [`PixFormat::compressed`].
    #[inline]
    pub fn is_compressed(&self) -> bool {
        self.size.width != 0 && self.components[0].stride == 0
    }

    /// The format's four-character code.
    #[inline]
    pub fn fourcc(&self) -> Fourcc {
        self.fourcc
    }

    /// The size of the image. Zero for metadata.
    #[inline]
    pub fn size(&self) -> Size {
        self.size
    }

    /// The component planes, in memory order: luma or packed pixels, then any chroma.
    #[inline]
    pub fn components(&self) -> &[Plane] {
        let count = self.component_count.into();
        self.components.get(..count).unwrap_or_default()
    }

    /// Where component plane `index` starts: the buffer plane, and the offset in it.
    pub fn locate(&self, index: usize) -> (usize, u32) {
        if self.split {
            return (index, 0);
        }
        let before = self.components().iter().take(index);
        (0, before.map(|plane| plane.size).sum())
    }

    /// The planes of a buffer, as user space sees them.
    pub fn planes(&self) -> impl ExactSizeIterator<Item = Plane> + '_ {
        let (count, merged) = if self.split {
            (Self::MAX_PLANES, None)
        } else {
            (1, Some(self.locate(Self::MAX_PLANES).1))
        };
        let planes = self.components().iter().take(count);
        planes.map(move |plane| Plane {
            size: merged.unwrap_or(plane.size),
            ..*plane
        })
    }
}
