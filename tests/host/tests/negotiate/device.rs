// SPDX-License-Identifier: GPL-2.0

//! A sub-device as an application sees it: a row of stages that can be read and set.

use crate::subjects::Subject;
use v4l2::{
    format::{BusFormat, Code, Flip},
    geometry::{Rect, Size},
    negotiate::{Flags, PadState, Target},
};

/// The kinds of stage, from sink to source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Step {
    SinkFormat,
    SinkCrop,
    Compose,
    SourceCrop,
    SourceFormat,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stage {
    pub step: Step,
    pub pad: usize,
}

impl Stage {
    /// The actual target of a rectangle, and its bounds.
    pub fn targets(self) -> Option<(Target, Target)> {
        match self.step {
            Step::SinkCrop | Step::SourceCrop => Some((Target::Crop, Target::CropBounds)),
            Step::Compose => Some((Target::Compose, Target::ComposeBounds)),
            Step::SinkFormat | Step::SourceFormat => None,
        }
    }

    pub fn on_sink(self) -> bool {
        self.step <= Step::Compose
    }

    /// Whether the picture goes from this stage to `other`.
    pub fn feeds(self, other: Self) -> bool {
        let crosses = self.on_sink() && !other.on_sink();
        self.step < other.step && (self.pad == other.pad || crosses)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Value {
    Format(BusFormat),
    Rect(Rect),
}

impl Value {
    pub fn rect(self) -> Rect {
        match self {
            Self::Format(format) => format.size.at_origin(),
            Self::Rect(rect) => rect,
        }
    }

    pub fn size(self) -> Size {
        self.rect().size
    }

    pub fn format(self) -> BusFormat {
        match self {
            Self::Format(format) => format,
            Self::Rect(_) => panic!("not a format"),
        }
    }

    pub fn resized(mut self, size: Size) -> Self {
        match &mut self {
            Self::Format(format) => format.size = size,
            Self::Rect(rect) => rect.size = size,
        }
        self
    }
}

#[derive(Clone)]
pub struct Device {
    pub subject: Subject,
    pub state: Vec<PadState>,
    pub stages: Vec<Stage>,
}

impl Device {
    pub fn new(subject: Subject) -> Self {
        let pads = subject.rules.pads();
        let mut state = vec![PadState::default(); pads.len()];
        subject.rules.init(&mut state);

        let has = |letter| subject.rectangles.contains(letter);
        let mut stages = Vec::new();
        for (pad, role) in pads.iter().enumerate() {
            let (sink, source) = (role.is_image_sink(), role.is_image_source());
            let steps = [
                (Step::SinkFormat, sink),
                (Step::SinkCrop, sink && has('c')),
                (Step::Compose, sink && has('s')),
                (Step::SourceCrop, source && has('C')),
                (Step::SourceFormat, source),
            ];
            let present = steps.into_iter().filter(|step| step.1);
            stages.extend(present.map(|(step, _)| Stage { step, pad }));
        }
        Self {
            subject,
            state,
            stages,
        }
    }

    pub fn is_sensor(&self) -> bool {
        self.state.len() == 1
    }

    pub fn format(&self, pad: usize) -> BusFormat {
        self.subject.rules.format(&self.state, pad).unwrap()
    }

    pub fn selection(&self, pad: usize, target: Target) -> Option<Rect> {
        self.subject.rules.selection(&self.state, pad, target).ok()
    }

    /// The codes that `pad` lists, with their flags.
    pub fn codes(&self, pad: usize) -> Vec<(Code, u32)> {
        let code = |index| self.subject.rules.code(&self.state, pad, index).ok();
        (0..).map_while(code).collect()
    }

    pub fn get(&self, stage: Stage) -> Value {
        match stage.targets() {
            Some((actual, _)) => Value::Rect(self.selection(stage.pad, actual).unwrap()),
            None => Value::Format(self.format(stage.pad)),
        }
    }

    pub fn bounds(&self, stage: Stage) -> Option<Rect> {
        Some(self.selection(stage.pad, stage.targets()?.1).unwrap())
    }

    pub fn set(&mut self, stage: Stage, wanted: Value, flags: Flags) -> Value {
        let (rules, state) = (&self.subject.rules, &mut self.state);
        match (stage.targets(), wanted) {
            (Some((target, _)), Value::Rect(rect)) => Value::Rect(
                rules
                    .set_selection(state, stage.pad, target, rect, flags)
                    .unwrap(),
            ),
            _ => Value::Format(
                rules
                    .set_format(state, stage.pad, &wanted.format())
                    .unwrap(),
            ),
        }
    }

    /// What `set` would return.
    pub fn probe(&self, stage: Stage, wanted: Value, flags: Flags) -> Value {
        self.clone().set(stage, wanted, flags)
    }

    pub fn flip(&mut self, flip: Flip) {
        self.subject.rules.set_flip(&mut self.state, flip);
    }

    /// Everything that can be read.
    pub fn view(&self) -> Vec<(Stage, Value)> {
        let stages = self.stages.iter();
        stages.map(|&stage| (stage, self.get(stage))).collect()
    }

    /// The picture that `stage` works on. `None` for a sink format.
    pub fn input(&self, stage: Stage) -> Option<Rect> {
        if self.is_sensor() && stage.step == Step::SourceCrop {
            return self.selection(0, Target::NativeSize);
        }
        let before = *self.stages.iter().rfind(|other| other.feeds(stage))?;
        let size = self.get(before).size();
        Some(match before.step {
            Step::SinkFormat => size.shrunk_by(self.subject.margin).at_origin(),
            Step::Compose if self.subject.composes => self.bounds(before)?,
            _ => size.at_origin(),
        })
    }
}

pub fn contains(outer: Rect, inner: Rect) -> bool {
    outer.left <= inner.left && outer.top <= inner.top && outer.extent().encloses(inner.extent())
}
