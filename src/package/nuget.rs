//! .NET's project files.

use super::manifest::{Ecosystem, Manifest, ManifestFile, Scope};
use super::xml::{self, Element};
use crate::source::paths;

pub static NUGET: Ecosystem =
    Ecosystem { name: "NuGet", is_manifest: |name| name.ends_with(".csproj") || name.ends_with(".fsproj"), read };

/// The SDKs whose projects are programs even without an `OutputType`.
const PROGRAM_SDKS: [&str; 3] =
    ["Microsoft.NET.Sdk.Web", "Microsoft.NET.Sdk.Worker", "Microsoft.NET.Sdk.BlazorWebAssembly"];

/// The packages that make a project one that `dotnet test` runs.
const TEST_RUNNERS: [&str; 7] =
    ["Microsoft.NET.Test.Sdk", "MSTest", "MSTest.Sdk", "NUnit", "TUnit", "xunit", "xunit.v3"];

/// A function app is a class library that the Functions host starts.
const FUNCTIONS_SDK: &str = "Microsoft.NET.Sdk.Functions";

fn read(file: &ManifestFile<'_>, manifest: &mut Manifest) {
    let Some(project) = xml::read(file) else { return };
    manifest.set_name(Some(&paths::file_stem(file.path)));
    read_references(&project, manifest);

    let property = |name| project.text_at(&["PropertyGroup", name]).map(str::to_ascii_lowercase);
    let is_program = match property("OutputType") {
        Some(output) => output.ends_with("exe"),
        None => uses_any(manifest, &PROGRAM_SDKS),
    };
    let is_hosted = uses_any(manifest, &[FUNCTIONS_SDK]) || property("AWSProjectType").is_some();
    manifest.is_library = !is_program && !is_hosted;
    manifest.is_for_tests = match property("IsTestProject") {
        Some(stated) => stated == "true",
        None => uses_any(manifest, &TEST_RUNNERS),
    };
}

fn read_references(project: &Element, manifest: &mut Manifest) {
    for sdk in project.attribute("Sdk").unwrap_or_default().split_terminator(';') {
        let name = sdk.split_once('/').map_or(sdk, |(name, _version)| name);
        manifest.depend(name.trim(), project.span, Scope::Runtime);
    }
    for sdk in project.all(&["Sdk"]) {
        if let Some(name) = sdk.attribute("Name") {
            manifest.depend(name, sdk.span, Scope::Runtime);
        }
    }

    for kind in ["PackageReference", "FrameworkReference"] {
        for reference in project.all(&["ItemGroup", kind]) {
            let Some(name) = reference.attribute("Include") else { continue };
            let private_assets = reference.attribute("PrivateAssets").or(reference.text_at(&["PrivateAssets"]));
            let is_private = private_assets.is_some_and(|assets| assets.eq_ignore_ascii_case("all"));
            manifest.depend(name, reference.span, if is_private { Scope::Development } else { Scope::Runtime });
        }
    }

    for reference in project.all(&["ItemGroup", "ProjectReference"]) {
        if let Some((folder, _file)) = reference.attribute("Include").and_then(|path| path.rsplit_once(['/', '\\'])) {
            manifest.local_paths.push(folder.to_owned());
        }
    }
}

fn uses_any(manifest: &Manifest, names: &[&str]) -> bool {
    manifest.dependencies.iter().any(|dependency| names.iter().any(|name| dependency.matches(name)))
}
