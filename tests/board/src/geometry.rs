// SPDX-License-Identifier: GPL-2.0

//! Sizes, windows and planes of samples.

use std::fmt;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Size {
    pub width: usize,
    pub height: usize,
}

impl Size {
    pub const fn new(width: usize, height: usize) -> Self {
        Self { width, height }
    }

    pub fn area(self) -> usize {
        self.width * self.height
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{}", self.width, self.height)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Window {
    pub left: usize,
    pub top: usize,
    pub size: Size,
}

impl Window {
    pub fn new(left: usize, top: usize, width: usize, height: usize) -> Self {
        let size = Size { width, height };
        Self { left, top, size }
    }

    pub fn whole(size: Size) -> Self {
        Self::new(0, 0, size.width, size.height)
    }

    pub fn right(self) -> usize {
        self.left + self.size.width
    }

    pub fn bottom(self) -> usize {
        self.top + self.size.height
    }

    /// Whether the window has pixels, all of them inside a picture of size `outer`.
    pub fn fits(self, outer: Size) -> bool {
        self.size.area() > 0 && self.right() <= outer.width && self.bottom() <= outer.height
    }

    /// The window, given relative to `outer`, in the coordinates that `outer` is given in.
    pub fn within(self, outer: Window) -> Self {
        Self {
            left: outer.left + self.left,
            top: outer.top + self.top,
            size: self.size,
        }
    }

    /// The part of the window that lies inside a picture of size `outer`.
    pub fn clipped(self, outer: Size) -> Self {
        let (left, top) = (self.left.min(outer.width), self.top.min(outer.height));
        let (right, bottom) = (
            self.right().min(outer.width),
            self.bottom().min(outer.height),
        );
        Self::new(left, top, right - left, bottom - top)
    }
}

impl fmt::Display for Window {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "({},{})/{}", self.left, self.top, self.size)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Plane<T> {
    pub size: Size,
    pub data: Vec<T>,
}

impl<T: Copy + Default> Plane<T> {
    pub fn new(size: Size) -> Self {
        let data = vec![T::default(); size.area()];
        Self { size, data }
    }

    pub fn from_fn(size: Size, sample: impl Fn(usize, usize) -> T) -> Self {
        let mut plane = Self::new(size);
        for y in 0..size.height {
            for (x, out) in plane.row_mut(y).iter_mut().enumerate() {
                *out = sample(x, y);
            }
        }
        plane
    }

    pub fn row(&self, y: usize) -> &[T] {
        &self.data[y * self.size.width..][..self.size.width]
    }

    pub fn row_mut(&mut self, y: usize) -> &mut [T] {
        &mut self.data[y * self.size.width..][..self.size.width]
    }

    /// The rows of `window`, which must lie inside the plane.
    pub fn rows(&self, window: Window) -> impl Iterator<Item = &[T]> {
        (window.top..window.bottom()).map(move |y| &self.row(y)[window.left..window.right()])
    }

    pub fn cropped(&self, window: Window) -> Self {
        let data = self.rows(window).collect::<Vec<_>>().concat();
        let size = window.size;
        Self { size, data }
    }
}
