//! Rohlf's TPS: for each specimen `LM3=`, its points, any curves, and then `ID=` and `SCALE=`.

use std::collections::BTreeSet;
use std::fmt::Write;

use super::point_list::{Owner, PointList, marks_a_gap, position};
use crate::error::{FormatError, Result, expected, malformed, quote};
use crate::names::scan_name;
use crate::number;

/// What tpsDig writes for a landmark that was skipped.
const SKIPPED: [f64; 3] = [-1.0; 3];

#[derive(Default)]
struct Specimen {
    /// The landmarks, then each curve.
    lists: Vec<PointList>,
    /// How many points the last list still awaits.
    awaited: u64,
    /// The points of the lists before it.
    earlier: usize,
    id: Option<String>,
    image: Option<String>,
    scale: Option<f64>,
}

pub(super) fn starts(text: &str) -> bool {
    text.split_once('=')
        .is_some_and(|(key, _)| opens_specimen(key))
}

fn opens_specimen(key: &str) -> bool {
    ["LM", "LM3"]
        .iter()
        .any(|it| it.eq_ignore_ascii_case(key.trim()))
}

pub(super) fn read(text: &str) -> Result<Vec<PointList>> {
    let rows = text.lines().filter(|line| !line.contains('='));
    let has_decimal_commas = number::has_decimal_commas(rows.flat_map(str::split_whitespace));
    let mut specimens: Vec<Specimen> = Vec::new();
    for (number, line) in (1..).zip(text.lines().map(str::trim)) {
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        if starts(line) && specimens.last().is_none_or(|it| it.awaited == 0) {
            specimens.push(Specimen::default());
        }
        let taken = match specimens.last_mut() {
            Some(specimen) => specimen.take(line, has_decimal_commas),
            None => Err(expected("\"LM3=\"", line.as_bytes())),
        };
        taken.map_err(|error| error.on_line(number))?;
    }
    if specimens.last().is_some_and(|it| it.awaited > 0) {
        return Err(FormatError::Truncated("last specimen"));
    }
    let (is_alone, mut seen, mut lists) = (specimens.len() == 1, BTreeSet::new(), Vec::new());
    for (specimen, number) in specimens.into_iter().zip(1..) {
        let names = specimen.names();
        match names.first() {
            None if !is_alone => {
                return Err(malformed(format!("specimen {number} has no ID= line")));
            }
            Some(name) if !seen.insert(names.clone()) => {
                return Err(malformed(format!(
                    "two specimens are called {}",
                    quote(name)
                )));
            }
            _ => {}
        }
        let is_tentative = is_alone;
        lists.extend(specimen.into_lists(&Owner {
            names,
            is_tentative,
        })?);
    }
    Ok(lists)
}

impl Specimen {
    fn take(&mut self, line: &str, has_decimal_commas: bool) -> Result<()> {
        let Some((key, value)) = line.split_once('=') else {
            return self.take_point(line, has_decimal_commas);
        };
        if self.awaited > 0 {
            let more = format!("{} more points", self.awaited);
            return Err(expected(&more, line.as_bytes()));
        }
        let value = value.trim().trim_matches('"');
        let named = Some(value.to_owned()).filter(|name| !name.is_empty());
        match key.trim().to_ascii_uppercase().as_str() {
            "LM" | "LM3" | "POINTS" => {
                self.awaited = number::count(value.as_bytes())?;
                self.earlier += self.lists.last().map_or(0, |list| list.points.len());
                self.lists.push(PointList::default());
            }
            "ID" => self.id = named,
            "IMAGE" => self.image = named,
            "SCALE" if named.is_some() => match number::in_table(value, has_decimal_commas)? {
                scale if scale > 0.0 => self.scale = Some(scale),
                _ => return Err(expected("a scale above zero", value.as_bytes())),
            },
            _ => {}
        }
        Ok(())
    }

    fn take_point(&mut self, line: &str, has_decimal_commas: bool) -> Result<()> {
        let mut cells: Vec<&str> = line
            .split_whitespace()
            .map(|it| it.trim_end_matches(','))
            .collect();
        if cells.len() == 1 {
            cells = line.split(',').collect();
        }
        let awaited = self.awaited.checked_sub(1);
        let Some((awaited, list)) = awaited.zip(self.lists.last_mut()) else {
            return Err(expected(
                "no more points than were declared",
                line.as_bytes(),
            ));
        };
        let read = match cells[..] {
            [x, y, z] => position([x, y, z], has_decimal_commas)?,
            [_, _] => return Err(malformed("the landmarks are in two dimensions, not three")),
            _ => return Err(expected("x, y and z", line.as_bytes())),
        };
        list.push(
            self.earlier,
            "",
            read.filter(|&it| it != SKIPPED && !marks_a_gap(it)),
        );
        self.awaited = awaited;
        Ok(())
    }

    /// The ID, which may be a mesh's file name, and then the image's stem.
    fn names(&self) -> Vec<String> {
        let file_name = |path: &str| path.rsplit(['/', '\\']).next().unwrap_or(path).to_owned();
        let id = (self.id.iter()).map(|id| scan_name(&file_name(id)).unwrap_or_else(|| id.clone()));
        let image = self.image.as_deref().map(file_name).map(|name| {
            let stem = name.rsplit_once('.').map_or(name.as_str(), |it| it.0);
            scan_name(&name).unwrap_or_else(|| stem.to_owned())
        });
        id.chain(image).collect()
    }

    fn into_lists(mut self, owner: &Owner) -> Result<Vec<PointList>> {
        (self.lists.iter_mut()).for_each(|list| list.owner = owner.clone());
        let points = self.lists.iter_mut().flat_map(|list| &mut list.points);
        for coordinate in points.flat_map(|point| point.position.iter_mut().flatten()) {
            *coordinate *= self.scale.unwrap_or(1.0);
            if !coordinate.is_finite() {
                return Err(malformed("a SCALE is too large"));
            }
        }
        Ok(self.lists)
    }
}

/// One specimen, with the points of all its lists as landmarks. A gap is `NA`, as R reads it.
pub fn write_tps(name: &str, lists: &[PointList]) -> Vec<u8> {
    let points = lists.iter().flat_map(|list| &list.points);
    let mut text = format!("LM3={}\n", points.clone().count());
    for point in points {
        match point.position {
            Some([x, y, z]) => writeln!(text, "{x} {y} {z}"),
            None => writeln!(text, "NA NA NA"),
        }
        .expect("memory accepts any text");
    }
    format!("{text}ID={}\n", name.replace(char::is_control, "_")).into_bytes()
}
