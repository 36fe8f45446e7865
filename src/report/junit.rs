//! JUnit XML: a failed case for each error, and a passed one for each warning.

use quick_junit::{NonSuccessKind, TestCase, TestCaseStatus, TestSuite};

use super::{Style, headline, location, short, summary_line};
use crate::diagnostic::Severity;
use crate::mask::{Diagnostic, Report, printable};

pub fn render(report: &Report) -> String {
    let mut suite = TestSuite::new("cfglint");
    // GitLab keeps only the first of two cases with one name.
    let mut uses = foldhash::HashMap::<String, usize>::default();
    for diagnostic in &report.diagnostics {
        let name = format!("{} {} at {}", diagnostic.code.name(), diagnostic.path, location(&diagnostic.source))
            .replace("  ", " ");
        let count = uses.entry(name.clone()).or_default();
        *count += 1;
        let unique_name = if *count == 1 { name } else { format!("{name} ({count})") };
        suite.add_test_case(case(diagnostic, &unique_name));
    }

    if report.diagnostics.is_empty() {
        // An empty report reads as "no tests ran".
        let mut passed = TestCase::new("configuration", TestCaseStatus::success());
        passed.set_classname("cfglint").set_system_out(summary_line(report.summary));
        suite.add_test_case(passed);
    }

    let mut document = quick_junit::Report::new("cfglint");
    document.add_test_suite(suite);
    document.to_string().unwrap_or_default().replace("##[", "#&#35;[")
}

fn case(diagnostic: &Diagnostic, name: &str) -> TestCase {
    let line = super::inert(&short::line(diagnostic, Style::PLAIN));
    let mut status = match diagnostic.severity {
        _ if diagnostic.code.is_fatal() => TestCaseStatus::non_success(NonSuccessKind::Error),
        Severity::Error => TestCaseStatus::non_success(NonSuccessKind::Failure),
        Severity::Warning => TestCaseStatus::success(),
    };
    status
        .set_type(diagnostic.code.name())
        .set_message(printable(&headline(diagnostic)))
        .set_description(line.as_str());

    let mut case = TestCase::new(printable(name), status);
    case.set_classname(printable(diagnostic.anchor.file.as_deref().unwrap_or("cfglint")));
    if diagnostic.severity == Severity::Warning {
        case.set_system_out(line);
    }
    case
}
