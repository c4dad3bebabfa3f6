//! What a job has to say, as values: notes, findings, warnings, and the verdict with its advice.
//!
//! Each displays as a sentence that names settings in backticks, for
//! [`Front::spell`](crate::Front::spell).

mod figure;
mod finding;
mod note;
mod verdict;
mod warning;

use std::fmt::{self, Display};

pub use self::figure::figure;
pub(crate) use self::figure::{in_bytes, in_time};
pub use self::finding::Finding;
pub(crate) use self::finding::defective_pixels;
pub use self::note::Note;
pub(crate) use self::verdict::extreme;
pub use self::verdict::{Advice, Verdict};
pub use self::warning::Warning;

/// The channels of a colour image.
#[cfg_attr(not(feature = "unstable"), expect(unreachable_pub))]
pub const COLOURS: [&str; 3] = ["red", "green", "blue"];

/// Something that is said about a job, or about a part of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Remark<T> {
    /// The part, such as `red` or `chain 2`. It is empty for the whole.
    pub subject: String,
    /// What is said.
    pub content: T,
}

impl<T> Remark<T> {
    pub(crate) fn of_whole(content: T) -> Self {
        Self { subject: String::new(), content }
    }

    /// What `remarks` has to say about each of an image's channels.
    pub(crate) fn of_channels<C, I: IntoIterator<Item = T>>(
        channels: impl ExactSizeIterator<Item = C>,
        remarks: impl Fn(C) -> I,
    ) -> Vec<Self> {
        let count = channels.len();
        let of_channel = |(index, channel)| {
            let remark = move |content| Self { subject: colour(index, count).to_owned(), content };
            remarks(channel).into_iter().map(remark)
        };
        channels.enumerate().flat_map(of_channel).collect()
    }
}

impl<T: Display> Display for Remark<T> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let colon = if self.subject.is_empty() { "" } else { ": " };
        write!(f, "{}{colon}{}", self.subject, self.content)
    }
}

/// The name of channel `index` of `count`, which is empty for a grey image.
pub(crate) fn colour(index: usize, count: usize) -> &'static str {
    if count == 1 { "" } else { COLOURS[index % 3] }
}
