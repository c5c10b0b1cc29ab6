//! Where the results of either engine go: to text files, to arrays, to an archive, and to pictures.

mod archive;
mod arrays;
mod columns;
mod files;
mod levels;
mod measures;
mod output;
mod pictures;
mod rates;
mod stimulated;
mod store;

pub use self::archive::write_archive;
pub use self::arrays::Arrays;
pub use self::files::{Files, partial_name, report_name};
pub use self::measures::{ClampCurrent, Measures, Measuring, Rate};
pub use self::output::{Output, Recorded, Timing};
pub use self::pictures::{CurvePainter, draw};
pub use self::rates::Rates;
pub use self::store::{Filling, Purpose, Store};
