//! The materials' wave speeds at some points, before there is a model to ask.

use wp_fem::Field;
use wp_mesh::Mesh;

use super::context::Context;
use super::grid::Sign;
use super::model::{SharedField, coefficient, region};
use crate::Result;
use crate::schema::{At, Coefficient, Material, Plane, Schema};

/// The slowest and the fastest wave at the `points`, which may lie in given cells of a mesh.
///
/// Without those, a uniform material counts wherever it is, so that no thin layer is missed.
pub(super) fn range(
    schema: &Schema,
    points: &[[f64; 3]],
    homes: Option<(&Mesh, &[usize])>,
    context: &mut Context<'_>,
) -> Result<[f64; 2]> {
    let mut materials: Vec<_> = schema.material.iter().collect();
    materials.sort_by_key(|spec| spec.on.is_none() && spec.r#where.is_none());
    let (mut range, mut is_taken) = ([f64::INFINITY, 0.0], vec![false; points.len()]);
    for spec in materials {
        let is_inside: Vec<bool> = match (&spec.r#where, &spec.on, homes) {
            (Some(test), ..) => sample(&**test, points).into_iter().map(|it| it != 0.0).collect(),
            (None, Some(on), Some((mesh, cells))) => {
                let mut own = context.located(on, region(&spec.on, &None, context)?.cells(mesh))?;
                own.sort_unstable();
                cells.iter().map(|&cell| own.binary_search(&(cell as u32)).is_ok()).collect()
            }
            _ => is_taken.iter().map(|taken| !taken).collect(),
        };
        is_taken.iter_mut().zip(&is_inside).for_each(|(taken, inside)| *taken |= inside);
        let law = Law::new(spec, schema, context)?;
        let own: Vec<_> = match homes.is_none() && law.is_uniform() {
            true => vec![points[0]],
            false => points.iter().zip(is_inside).filter(|it| it.1).map(|it| *it.0).collect(),
        };
        let speeds = law.speeds(&own);
        // The model says what is wrong with the others.
        let mut sound = speeds.iter().filter(|it| it.iter().all(|it| it.is_normal() && *it > 0.0));
        if !own.is_empty() && sound.clone().next().is_none() {
            return Err(context.error(spec, "its coefficients give no positive wave speed"));
        }
        range = sound.by_ref().fold(range, |[low, high], it| [low.min(it[0]), high.max(it[1])]);
    }
    Ok(if range[1] > 0.0 { range } else { [1.0; 2] })
}

/// Has all ranks open the grids that [`range`] reads, so that one may then call it alone.
pub(super) fn read_grids(schema: &Schema, context: &mut Context<'_>) -> Result<()> {
    if context.team().is_alone() {
        return Ok(());
    }
    schema.material.iter().try_for_each(|spec| Law::new(spec, schema, context).map(drop))
}

fn sample(field: &dyn Field, points: &[[f64; 3]]) -> Vec<f64> {
    let mut values = vec![0.0; points.len()];
    field.sample(points, &mut values);
    values
}

/// How a material's coefficients give its speeds.
struct Law {
    form: Form,
    fields: Vec<SharedField>,
    is_plane_stress: bool,
}

#[derive(Clone, Copy)]
enum Form {
    Speed,
    /// A mass, and then the moduli of waves along the axes.
    Moduli,
    Speeds,
    Young,
}

impl Law {
    fn new(spec: &Material, schema: &Schema, context: &mut Context<'_>) -> Result<Self> {
        type Keys<'a> = Vec<(Option<&'a At<Coefficient>>, Sign)>;
        fn positive(key: &Option<At<Coefficient>>) -> (Option<&At<Coefficient>>, Sign) {
            (key.as_ref(), Sign::Positive)
        }
        let (form, keys): (_, Keys<'_>) = if let Some(voigt) = &spec.voigt {
            let diagonal = voigt.iter().enumerate().map(|(i, row)| (row.get(i), Sign::Any));
            (Form::Moduli, [positive(&spec.density)].into_iter().chain(diagonal).collect())
        } else if spec.young.is_some() && spec.poisson.is_some() {
            let poisson = (spec.poisson.as_ref(), Sign::Any);
            (Form::Young, vec![positive(&spec.density), positive(&spec.young), poisson])
        } else if spec.vp.is_some() && spec.vs.is_some() {
            (Form::Speeds, vec![positive(&spec.vp), (spec.vs.as_ref(), Sign::ShearSpeed)])
        } else if spec.speed.is_some() {
            (Form::Speed, vec![positive(&spec.speed)])
        } else {
            (Form::Moduli, vec![positive(&spec.mass), positive(&spec.stiffness)])
        };
        let read = |(key, sign)| coefficient(key, sign, &mut Vec::new(), context);
        let fields = keys.into_iter().map(read).collect::<Result<_>>()?;
        let is_plane_stress = schema.space().plane.as_deref() == Some(&Plane::Stress);
        Ok(Self { form, fields, is_plane_stress })
    }

    fn is_uniform(&self) -> bool {
        self.fields.iter().all(|field| field.constant().is_some())
    }

    fn speeds(&self, points: &[[f64; 3]]) -> Vec<[f64; 2]> {
        let values: Vec<_> = self.fields.iter().map(|field| sample(field, points)).collect();
        // From the squares of the S and P speeds in the bulk.
        let isotropic =
            |s: f64, p: f64| [s, if self.is_plane_stress { 4.0 * s * (1.0 - s / p) } else { p }];
        let squares = |at: usize| match self.form {
            Form::Speed => [values[0][at] * values[0][at].abs(); 2],
            Form::Moduli => {
                let each = values[1..].iter().map(|modulus| modulus[at] / values[0][at]);
                each.fold([f64::INFINITY, 0.0], |[low, high], it| [low.min(it), high.max(it)])
            }
            Form::Speeds => isotropic(values[1][at].powi(2), values[0][at].powi(2)),
            Form::Young => {
                let [density, young, poisson] = [0, 1, 2].map(|it| values[it][at]);
                let shear = young / (2.0 * density * (1.0 + poisson));
                isotropic(shear, shear * (2.0 - 2.0 * poisson) / (1.0 - 2.0 * poisson))
            }
        };
        (0..points.len()).map(|at| squares(at).map(f64::sqrt)).collect()
    }
}
