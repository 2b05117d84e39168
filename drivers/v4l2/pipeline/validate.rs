// SPDX-License-Identifier: GPL-2.0

//! Checking a pipeline's links, and saying what is wrong with one.

use super::trace::is_in_c;
use crate::{
    format::BusFormat,
    graph::{
        Graph,
        Hop,
        Refused, //
    },
    raw::{
        Pad,
        Topology, //
    },
    uapi, //
};
use kernel::{
    fmt,
    prelude::*, //
};

/// `node_format` gives the format that a video node wants, for the one that it is offered.
pub(super) fn link(
    graph: &Graph,
    topology: &Topology<'_>,
    hop: &Hop,
    node_format: &dyn Fn(&BusFormat) -> BusFormat,
) -> Result<(), Refused> {
    let (source, sink) = (hop.source(), hop.sink());
    if !is_in_c(sink) {
        return compare(graph, hop, node_format);
    }
    // A C driver may take a format that differs, or refuse one that does not.
    let mut links = topology.enabled_links(sink.entity());
    let link = links.find(|link| link.source() == source && link.sink() == sink);
    match link.map_or(Ok(()), |link| link.validate()) {
        Ok(()) => Ok(()),
        Err(error) => {
            if error == EPIPE {
                compare(graph, hop, &|offered| *offered)?;
            }
            Err(graph.refuse(
                error,
                fmt!("{source} -> {sink}: the sink's driver refuses it"),
            ))
        }
    }
}

/// Checks that the formats at the ends of a link agree, as far as they can be told.
fn compare(
    graph: &Graph,
    hop: &Hop,
    fallback: &dyn Fn(&BusFormat) -> BusFormat,
) -> Result<(), Refused> {
    let (from, to) = (hop.source(), hop.sink());
    let Some(source) = from.active_format() else {
        return Ok(());
    };
    let sink = to.active_format().unwrap_or_else(|| fallback(&source));

    let refuse = |field: &str, values: fmt::Arguments<'_>| {
        Err(graph.refuse(EPIPE, fmt!("{from} -> {to}: {field}: {values}")))
    };
    let differ = |field, ours: u32, theirs: u32| match ours == theirs {
        true => Ok(()),
        false => refuse(field, fmt!("source {ours}, sink {theirs}")),
    };
    differ("width", source.size.width, sink.size.width)?;
    differ("height", source.size.height, sink.size.height)?;
    if source.code != sink.code {
        return refuse(
            "code",
            fmt!("source {:#06x}, sink {:#06x}", source.code.0, sink.code.0),
        );
    }
    // A progressive sink takes fields as frames.
    match sink.field {
        uapi::V4L2_FIELD_NONE => Ok(()),
        field => differ("field", source.field, field),
    }
}

/// Records what the core has most likely objected to. It gives only `error`, and it also checks the
/// branches that do not lead to `origin`.
pub(super) fn explain(
    graph: &Graph,
    topology: &Topology<'_>,
    origin: &Pad,
    error: Error,
) -> Refused {
    let lacks_its_link = |pad: &&Pad| {
        let links = || topology.enabled_links(pad.entity());
        pad.has(uapi::MEDIA_PAD_FL_MUST_CONNECT)
            && links().next().is_some()
            && !links().any(|link| link.source() == *pad || link.sink() == *pad)
    };
    match topology.pads().find(lacks_its_link) {
        Some(pad) if error == ENOLINK => graph.refuse(error, fmt!("{pad}: no enabled link")),
        _ => graph.failed(origin, "the media core refused the pipeline", error),
    }
}
