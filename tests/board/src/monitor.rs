// SPDX-License-Identifier: GPL-2.0

//! QEMU's monitor, through which the board stops the guest's clock while it is slow itself.

use std::io::{self, BufRead, BufReader, Write};
use std::os::unix::net::{UnixListener, UnixStream};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

/// Well within the time that a driver waits for a frame.
const GRACE: Duration = Duration::from_millis(50);

pub struct Monitor(BufReader<UnixStream>);

impl Monitor {
    pub fn accept(listener: &UnixListener) -> io::Result<Self> {
        let mut monitor = Self(BufReader::new(listener.accept()?.0));
        monitor.execute("qmp_capabilities")?;
        Ok(monitor)
    }

    fn execute(&mut self, command: &str) -> io::Result<()> {
        let request = format!("{{\"execute\": \"{command}\"}}\n");
        self.0.get_mut().write_all(request.as_bytes())?;
        for line in (&mut self.0).lines() {
            let message: serde_json::Value = serde_json::from_str(&line?)?;
            if let Some(error) = message.get("error") {
                return Err(io::Error::other(error.to_string()));
            } else if message.get("return").is_some() {
                return Ok(());
            }
        }
        Err(io::ErrorKind::UnexpectedEof.into())
    }

    /// Does `work`, which takes no longer than [`GRACE`] as the guest sees it.
    pub fn hide_time<T>(&mut self, work: impl FnOnce() -> T) -> io::Result<T> {
        let (working, done) = mpsc::channel::<()>();
        thread::scope(|scope| {
            let watcher = scope.spawn(move || {
                if done.recv_timeout(GRACE) == Err(RecvTimeoutError::Timeout) {
                    self.execute("stop")?;
                    _ = done.recv();
                    self.execute("cont")?;
                }
                Ok(())
            });
            let result = work();
            drop(working);
            watcher
                .join()
                .expect("a panic ends the process")
                .map(|()| result)
        })
    }
}
