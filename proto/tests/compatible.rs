//! The API may grow, and may not change what it has released.
//!
//! `released.txt` has a line for each message, field, value and method of the last release. To add what is new to it:
//! `cargo test --workspace --test compatible -- --ignored`.

use std::collections::BTreeSet;
use std::fs;

use prost::Message;
use prost_types::field_descriptor_proto::{Label, Type};
use prost_types::{DescriptorProto, EnumDescriptorProto, FieldDescriptorProto, FileDescriptorProto, FileDescriptorSet};

const RELEASED: &str = include_str!("released.txt");

type Api = Vec<FileDescriptorProto>;

fn api() -> Api {
    let files = FileDescriptorSet::decode(cellbid_proto::DESCRIPTORS).unwrap().file;
    files.into_iter().filter(|file| file.package().starts_with("cellbid.")).collect()
}

/// All that a client can depend on, in binary or in JSON.
fn promises(api: &Api) -> BTreeSet<String> {
    let mut lines = BTreeSet::new();
    for file in api {
        file.message_type.iter().for_each(|message| add_message(file.package(), message, &mut lines));
        file.enum_type.iter().for_each(|values| add_enum(file.package(), values, &mut lines));
        for (service, method) in file.service.iter().flat_map(|s| s.method.iter().map(move |method| (s, method))) {
            let side = |streams, name: &str| format!("{}{}", if streams { "stream " } else { "" }, &name[1..]);
            let takes = side(method.client_streaming(), method.input_type());
            let gives = side(method.server_streaming(), method.output_type());
            lines.insert(format!(
                "{}.{}.{}: rpc ({takes}) returns ({gives})",
                file.package(),
                service.name(),
                method.name()
            ));
        }
    }
    lines
}

fn add_message(scope: &str, message: &DescriptorProto, lines: &mut BTreeSet<String>) {
    let name = format!("{scope}.{}", message.name());
    let is_map = message.options.as_ref().is_some_and(|options| options.map_entry());
    lines.insert(format!("{name}: {}", if is_map { "map entry" } else { "message" }));
    for field in &message.field {
        let label = match field.oneof_index {
            _ if field.proto3_optional() => "optional ".to_owned(),
            Some(oneof) => format!("oneof {} ", message.oneof_decl[oneof as usize].name()),
            None if field.label() == Label::Repeated => "repeated ".to_owned(),
            None => String::new(),
        };
        let scalar = field.r#type().as_str_name().trim_start_matches("TYPE_").to_lowercase();
        let kind = field.type_name().strip_prefix('.').unwrap_or(&scalar);
        lines.insert(format!("{name}.{}: {label}{kind} = {} as {}", field.name(), field.number(), field.json_name()));
    }
    message.nested_type.iter().for_each(|inner| add_message(&name, inner, lines));
    message.enum_type.iter().for_each(|values| add_enum(&name, values, lines));
}

fn add_enum(scope: &str, values: &EnumDescriptorProto, lines: &mut BTreeSet<String>) {
    let line = |name: &str, number| format!("{scope}.{}.{name}: value = {number}", values.name());
    lines.extend(values.value.iter().map(|value| line(value.name(), value.number())));
}

/// The released names whose lines no longer hold.
fn broken(api: &Api) -> Vec<&'static str> {
    let kept = promises(api);
    RELEASED.lines().filter(|&line| !kept.contains(line)).map(|line| line.split(':').next().unwrap()).collect()
}

fn file<'a>(api: &'a mut Api, name: &str) -> &'a mut FileDescriptorProto {
    api.iter_mut().find(|file| file.name() == format!("cellbid/v1/{name}.proto")).unwrap()
}

fn job_fields(api: &mut Api) -> &mut Vec<FieldDescriptorProto> {
    &mut file(api, "job").message_type.iter_mut().find(|message| message.name() == "Job").unwrap().field
}

#[test]
fn everything_that_was_released_is_still_there_unchanged() {
    assert_eq!(broken(&api()), [""; 0], "released clients need these as proto/tests/released.txt has them");
}

#[test]
fn removing_renumbering_renaming_or_retyping_is_caught() {
    type Change = fn(&mut Api);
    let changes: [(&str, Change); 10] = [
        ("Job.id", |api| drop(job_fields(api).remove(0))),
        ("Job.id", |api| job_fields(api)[0].number = Some(99)),
        ("Job.id", |api| job_fields(api)[0].name = Some("name".into())),
        ("Job.id", |api| job_fields(api)[0].set_type(Type::Bytes)),
        ("Job.id", |api| job_fields(api)[0].set_label(Label::Repeated)),
        ("Job.operations", |api| job_fields(api)[1].type_name = Some(".cellbid.v1.Span".into())),
        ("Objective.OBJECTIVE_COST", |api| file(api, "job").enum_type[0].value[1].number = Some(9)),
        ("Objective.OBJECTIVE_COST", |api| drop(file(api, "job").enum_type[0].value.remove(1))),
        ("IslandService.Evolve", |api| file(api, "island").service[0].method[0].server_streaming = Some(false)),
        ("IslandService.Evolve", |api| file(api, "island").service.clear()),
    ];
    for (name, change) in changes {
        let mut api = api();
        change(&mut api);
        assert_eq!(broken(&api), [format!("cellbid.v1.{name}")]);
    }
}

#[test]
fn adding_is_allowed() {
    let mut grown = api();
    let colour =
        FieldDescriptorProto { name: Some("colour".into()), number: Some(99), ..job_fields(&mut grown)[0].clone() };
    job_fields(&mut grown).push(colour);
    file(&mut grown, "job").message_type.push(DescriptorProto { name: Some("Tool".into()), ..Default::default() });
    assert_eq!(promises(&grown).len(), promises(&api()).len() + 2);
    assert_eq!(broken(&grown), [""; 0]);
}

#[test]
#[ignore = "run at a release, to record what it adds"]
fn record_a_release() {
    assert_eq!(broken(&api()), [""; 0], "a release may only add");
    let lines: String = promises(&api()).into_iter().map(|line| line + "\n").collect();
    fs::write(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released.txt"), lines).unwrap();
}
