//! Adds to the OpenAPI document what holds for every name, so that no route has to repeat it.

use utoipa::Modify;
use utoipa::openapi::path::Parameter;
use utoipa::openapi::{OpenApi, RefOr, Required, Schema};

/// The parameters that hold one name.
const NAMES: [&str; 2] = ["user", "card"];
const NO_CONTROL_CHARACTERS: &str = r"^[^\u0000-\u001f\u007f-\u009f]*$";

pub struct NameConstraints;

impl Modify for NameConstraints {
    fn modify(&self, document: &mut OpenApi) {
        let operations = document.paths.paths.values_mut().filter_map(|path| path.get.as_mut());
        let parameters = operations.flat_map(|operation| operation.parameters.iter_mut().flatten());
        parameters.filter(|parameter| NAMES.contains(&parameter.name.as_str())).for_each(constrain);
    }
}

fn constrain(parameter: &mut Parameter) {
    if let Some(RefOr::T(Schema::Object(text))) = &mut parameter.schema {
        text.pattern = Some(NO_CONTROL_CHARACTERS.into());
        // An empty parameter counts as one that is left out.
        text.min_length = (parameter.required == Required::True).then_some(1);
    }
}
