//! Says in the log what became of a finding.

/// Logs `$reason` with what names the finding, and with any further fields.
macro_rules! log_finding {
    ($store:expr, $finding:expr, $reason:literal $(, $field:ident = $value:expr)*) => {
        $crate::diagnostic::decision!(
            $reason,
            code = $finding.code,
            target = $finding.target.as_ref().map($crate::diagnostic::phrase),
            file = $crate::diagnostic::phrase(&$store.document($finding.at.span.file).source.name),
            line = $store.document($finding.at.span.file).source.position($finding.at.span.range().start).line
            $(, $field = $value)*
        )
    };
}
pub(super) use log_finding;
