//! Running another program, and hearing what it says.

use std::{
    io::{self, BufRead, BufReader, Read},
    process::{Child, Command, Stdio},
    thread::{self, JoinHandle},
};

/// A longer line counts as several.
const LONGEST_LINE: u64 = 500;

/// A child process that ends with its handle. What it says is gathered in an `R`.
pub(crate) struct Program<R> {
    pub(crate) name: String,
    pub(crate) child: Child,
    /// Reads its words as they come, so that it never waits on that.
    listener: Option<JoinHandle<R>>,
}

/// What a program's standard output carries.
#[derive(Clone, Copy)]
pub(crate) enum Output {
    Sound,
    Words,
}

impl<R: Default + Send + 'static> Program<R> {
    /// `hear` is given each line that is not blank.
    pub(crate) fn start(
        mut command: Command,
        output: Output,
        hear: fn(&mut R, &str),
    ) -> io::Result<Self> {
        let name = command.get_program().display().to_string();
        let named = |error: io::Error| io::Error::new(error.kind(), format!("{name}: {error}"));
        let (words, mouth) = io::pipe()?;
        let stdout = match output {
            Output::Sound => Stdio::piped(),
            Output::Words => mouth.try_clone()?.into(),
        };
        let child = command.stdout(stdout).stderr(mouth).spawn().map_err(named)?;
        let listener = thread::spawn(move || {
            let (mut words, mut report, mut line) = (BufReader::new(words), R::default(), vec![]);
            while let Ok(1..) = words.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut line) {
                if !line.trim_ascii().is_empty() {
                    hear(&mut report, &String::from_utf8_lossy(line.trim_ascii()));
                }
                line.clear();
            }
            report
        });
        Ok(Self { name, child, listener: Some(listener) })
    }

    /// Waits until it has no more to say.
    pub(crate) fn report(&mut self) -> R {
        self.listener.take().and_then(|listener| listener.join().ok()).unwrap_or_default()
    }
}

impl<R> Drop for Program<R> {
    fn drop(&mut self) {
        let _ = self.child.kill(); // it may have ended already
        let _ = self.child.wait();
    }
}
