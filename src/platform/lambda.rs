//! What AWS Lambda gives a function, whichever tool deploys it.

/// The reserved variables in "Defined runtime environment variables" of the Lambda developer guide.
///
/// Lambda sets each, and refuses a function that sets one itself.
pub const RESERVED: &[&str] = &[
    "AWS_ACCESS_KEY",
    "AWS_ACCESS_KEY_ID",
    "AWS_DEFAULT_REGION",
    "AWS_EXECUTION_ENV",
    "AWS_LAMBDA_FUNCTION_MEMORY_SIZE",
    "AWS_LAMBDA_FUNCTION_NAME",
    "AWS_LAMBDA_FUNCTION_VERSION",
    "AWS_LAMBDA_INITIALIZATION_TYPE",
    "AWS_LAMBDA_LOG_GROUP_NAME",
    "AWS_LAMBDA_LOG_STREAM_NAME",
    "AWS_LAMBDA_RUNTIME_API",
    "AWS_REGION",
    "AWS_SECRET_ACCESS_KEY",
    "AWS_SESSION_TOKEN",
    "LAMBDA_RUNTIME_DIR",
    "LAMBDA_TASK_ROOT",
    "_HANDLER",
    "_X_AMZN_TRACE_ID",
];

/// The variables that Lambda sets in every function.
pub fn automatic_names() -> Vec<&'static str> {
    [RESERVED, &["AWS_LAMBDA_METADATA_API", "AWS_LAMBDA_METADATA_TOKEN", "TZ"]].concat()
}
