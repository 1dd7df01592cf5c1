//! What happens at the edge of every call: errors become codes, and panics stop.

use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::mem::MaybeUninit;
use std::panic::{AssertUnwindSafe, catch_unwind};

use aacord::ErrorKind;

/// The outcome of a call. `aacord_last_error` gives the cause of a failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub enum AacordStatus {
    /// Success.
    Ok = 0,
    /// The stream breaks the standard.
    Malformed = 1,
    /// The stream needs a tool that aacord lacks.
    Unsupported = 2,
    /// The stream is larger than aacord allows.
    OverLimit = 3,
    /// An argument is null or out of range.
    Setting = 4,
    /// A fault in aacord. The encoder or decoder can now only be freed.
    Internal = 5,
}

pub struct Failure(AacordStatus, String);

pub type Result<T> = std::result::Result<T, Failure>;

impl Failure {
    pub fn setting(cause: impl Into<String>) -> Self {
        Self(AacordStatus::Setting, cause.into())
    }

    fn internal(cause: &str) -> Self {
        Self(AacordStatus::Internal, format!("a fault in aacord: {cause}"))
    }
}

impl From<aacord::Error> for Failure {
    fn from(error: aacord::Error) -> Self {
        let status = match error.kind() {
            ErrorKind::Malformed => AacordStatus::Malformed,
            ErrorKind::Unsupported => AacordStatus::Unsupported,
            ErrorKind::OverLimit => AacordStatus::OverLimit,
            ErrorKind::Setting => AacordStatus::Setting,
            _ => AacordStatus::Internal,
        };
        Self(status, error.to_string())
    }
}

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

/// The cause of this thread's latest failure, in UTF-8. It lasts until the next.
#[unsafe(no_mangle)]
pub extern "C" fn aacord_last_error() -> *const c_char {
    LAST_ERROR.try_with(|message| message.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

/// Runs the body of a call.
pub fn guard(body: impl FnOnce() -> Result<()>) -> AacordStatus {
    let outcome = catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|panic| {
        let text =
            panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(Failure::internal(text.unwrap_or("a panic")))
    });
    let Err(Failure(status, cause)) = outcome else { return AacordStatus::Ok };
    // A thread that is ending has no place for the message, and still gets the status.
    let _ = LAST_ERROR
        .try_with(|message| message.replace(CString::new(cause.replace('\0', " ")).unwrap_or_default()));
    status
}

/// Something that C holds, and that is not used again after a panic left it half changed.
pub struct Guarded<T> {
    inner: T,
    is_in_use: bool,
}

impl<T> Guarded<T> {
    pub fn new(inner: T) -> Self {
        Self { inner, is_in_use: false }
    }

    pub fn with<R>(&mut self, body: impl FnOnce(&mut T) -> Result<R>) -> Result<R> {
        if std::mem::replace(&mut self.is_in_use, true) {
            return Err(Failure::internal("an earlier call failed"));
        }
        let result = body(&mut self.inner);
        self.is_in_use = false;
        result
    }
}

/// An argument that must not be null.
pub fn required<T>(argument: Option<T>, name: &str) -> Result<T> {
    argument.ok_or_else(|| Failure::setting(format!("`{name}` is null")))
}

/// Stores a result where C wants it. Without such a place, nothing is done.
pub fn answer<T>(
    place: Option<&mut MaybeUninit<T>>,
    name: &str,
    make: impl FnOnce() -> Result<T>,
) -> Result<()> {
    let place = required(place, name)?;
    place.write(make()?);
    Ok(())
}

/// An array from C.
///
/// # Safety
///
/// Unless it is null, `start` must point to `count` values that do not change while the slice lives.
pub unsafe fn array<'a, T>(start: *const T, count: usize, name: &str) -> Result<&'a [T]> {
    if count == 0 {
        return Ok(&[]);
    }
    required((!start.is_null()).then_some(()), name)?;
    if !start.is_aligned() || count > isize::MAX as usize / size_of::<T>() {
        return Err(Failure::setting(format!("`{name}` is misaligned or impossibly long")));
    }
    // SAFETY: the caller vouches for the memory, and the rest was checked above.
    Ok(unsafe { std::slice::from_raw_parts(start, count) })
}

/// The choice that a number from C stands for.
pub fn choose<T: Copy>(choices: &[T], number: u32, name: &str) -> Result<T> {
    let out_of_range =
        || Failure::setting(format!("`{name}` is {number}; it must be 0 to {}", choices.len() - 1));
    choices.get(number as usize).copied().ok_or_else(out_of_range)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_status_and_retires_its_handle() {
        let mut handle = Guarded::new(());
        assert_eq!(guard(|| handle.with(|()| Err(Failure::setting("no")))), AacordStatus::Setting);
        assert_eq!(guard(|| handle.with(|()| panic!("on purpose"))), AacordStatus::Internal);
        LAST_ERROR.with_borrow(|message| assert_eq!(&**message, c"a fault in aacord: on purpose"));
        assert_eq!(guard(|| handle.with(|()| Ok(()))), AacordStatus::Internal);
    }
}
