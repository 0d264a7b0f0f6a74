//! The signatures of the built-in names.

use super::ty::Bound;
use super::{Param, Signature, Sort, Type};
use crate::resolve::Builtin;

/// `min` and `max` take an array or two numbers, so the signature depends on how many `arguments` there are.
pub(super) fn signature(builtin: Builtin, arguments: usize) -> Signature {
    use Builtin as B;
    use Type::{Bool, Float, Int};
    const T: Type = Type::Generic(0);
    let array = || Type::array(&T);
    let (bound, params, result) = match builtin {
        B::Afresh => {
            let sort = Sort::Stream(T, Type::Generic(1));
            let params = Some(vec![Param { name: "pattern".into(), sort: sort.clone(), optional: false }]);
            return Signature { generics: vec![Bound::Any; 2], params, result: sort };
        }
        B::Now => (Bound::Any, vec![], Int),
        B::Rate | B::Pi | B::Infinity | B::Nan => (Bound::Any, vec![], Float),
        B::Abs => (Bound::Number, vec![("x", T)], T),
        B::Min | B::Max if arguments == 1 => (Bound::Number, vec![("array", array())], T),
        B::Min | B::Max => (Bound::Number, vec![("a", T), ("b", T)], T),
        B::Clamp => (Bound::Number, vec![("x", T), ("low", T), ("high", T)], T),
        B::Int => (Bound::Scalar, vec![("x", T)], Int),
        B::Float => (Bound::Scalar, vec![("x", T)], Float),
        B::IsNan => (Bound::Any, vec![("x", Float)], Bool),
        B::Sqrt | B::Floor | B::Ceil | B::Round | B::Exp | B::Ln | B::Sin | B::Cos | B::Tan | B::Atan => {
            (Bound::Any, vec![("x", Float)], Float)
        }
        B::Pow => (Bound::Any, vec![("base", Float), ("exponent", Float)], Float),
        B::BitAnd | B::BitOr | B::BitXor => (Bound::Any, vec![("a", Int), ("b", Int)], Int),
        B::ShiftLeft | B::ShiftRight => (Bound::Any, vec![("x", Int), ("bits", Int)], Int),
        B::Len => (Bound::Any, vec![("array", array())], Int),
        B::Sum => (Bound::Number, vec![("array", array())], T),
        B::Dot => (Bound::Number, vec![("a", array()), ("b", array())], T),
        B::Set => (Bound::Any, vec![("array", array()), ("index", Int), ("value", T)], array()),
        B::Slice => (Bound::Any, vec![("array", array()), ("from", Int), ("length", Int)], array()),
        B::Concat => (Bound::Any, vec![("a", array()), ("b", array())], array()),
        B::Window => (Bound::Any, vec![("n", Int), ("fill", T)], array()),
        B::Delay => (Bound::Any, vec![("n", Int), ("fill", T)], T),
        B::Instants => {
            let fields = [("item", T), ("is_new", Bool), ("is_end", Bool), ("time", Int)];
            (Bound::Any, vec![("linger", Int)], Type::Record(None, fields.map(|(name, ty)| (name.into(), ty)).into()))
        }
        B::Wake => (Bound::Any, vec![], Int),
    };
    let params: Vec<_> = params
        .into_iter()
        .map(|(name, ty)| Param {
            name: name.into(),
            sort: Sort::Value(ty),
            optional: matches!(name, "fill" | "linger"),
        })
        .collect();
    let result = match builtin {
        B::Wake => Sort::Stream(Int, result),
        _ if builtin.is_stream() => Sort::Stream(T, result),
        _ => Sort::Value(result),
    };
    Signature { generics: vec![bound], params: Some(params).filter(|params| !params.is_empty()), result }
}
