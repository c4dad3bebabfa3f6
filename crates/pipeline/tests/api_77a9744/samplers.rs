//! Every public item that release 77a9744 has added to `mlwg-samplers`.

use mlwg_samplers::Error;

fn _error() {
    let _: Error = Error::Wall;
}
